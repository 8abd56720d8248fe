//! Dates and times as ISO 8601 text, for any number that a file may hold.

use arrow_schema::TimeUnit;

const SECONDS_A_DAY: i64 = 86_400;

/// `days` count from 1970. DuckDB and PostgreSQL use the largest and the smallest number for infinity.
pub(crate) fn date(days: i64) -> String {
    if days.unsigned_abs() >= i32::MAX as u64 {
        return infinity(days);
    }
    // Years are counted from March, in eras of 400, which puts the leap day last.
    let (era, day_of_era) = ((days + 719_468).div_euclid(146_097), (days + 719_468).rem_euclid(146_097));
    let year = (day_of_era - day_of_era / 1460 + day_of_era / 36_524 - day_of_era / 146_096) / 365;
    let day_of_year = day_of_era - (365 * year + year / 4 - year / 100);
    let month = (5 * day_of_year + 2) / 153;
    let day = day_of_year - (153 * month + 2) / 5 + 1;
    format!("{:04}-{:02}-{day:02}", 400 * era + year + i64::from(month >= 10), (month + 2) % 12 + 1)
}

/// The reverse of [`date`], for a text such as `2024-02-29`.
pub(crate) fn days_since_1970(date: &str) -> Option<i64> {
    let day = chrono::NaiveDate::parse_from_str(date, "%Y-%m-%d").ok()?;
    Some(day.signed_duration_since(chrono::DateTime::UNIX_EPOCH.date_naive()).num_days())
}

fn infinity(sign: i64) -> String {
    if sign < 0 { "-infinity" } else { "infinity" }.into()
}

pub(crate) fn decimals(unit: TimeUnit) -> u32 {
    match unit {
        TimeUnit::Second => 0,
        TimeUnit::Millisecond => 3,
        TimeUnit::Microsecond => 6,
        TimeUnit::Nanosecond => 9,
    }
}

/// Hours, minutes and seconds, with the unit's decimals unless they are all zero.
pub(crate) fn clock(ticks: i64, unit: TimeUnit) -> String {
    let (digits, a_second) = (decimals(unit) as usize, 10_i64.pow(decimals(unit)));
    let (seconds, rest) = (ticks.div_euclid(a_second), ticks.rem_euclid(a_second));
    let fraction = if rest == 0 { String::new() } else { format!(".{rest:0digits$}") };
    format!("{:02}:{:02}:{:02}{fraction}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}

/// A timestamp that has a zone is given in UTC.
pub(super) fn timestamp(ticks: i64, unit: TimeUnit, has_zone: bool) -> String {
    if ticks.unsigned_abs() >= i64::MAX as u64 {
        return infinity(ticks);
    }
    let a_day = SECONDS_A_DAY * 10_i64.pow(decimals(unit));
    format!(
        "{} {}{}",
        date(ticks.div_euclid(a_day)),
        clock(ticks.rem_euclid(a_day), unit),
        if has_zone { "+00:00" } else { "" }
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The expected values are Python's.
    #[test]
    fn dates_are_those_of_the_calendar() {
        for (days, expected) in [
            (0, "1970-01-01"),
            (-1, "1969-12-31"),
            (11_016, "2000-02-29"),
            (-719_162, "0001-01-01"),
            (2_932_896, "9999-12-31"),
        ] {
            assert_eq!(date(days), expected);
        }
        assert_eq!(timestamp(-1, TimeUnit::Microsecond, true), "1969-12-31 23:59:59.999999+00:00");
        assert_eq!(timestamp(-i64::MAX, TimeUnit::Microsecond, false), "-infinity");
    }
}
