//! A pandas Period as pandas prints it. Its value counts periods since 1970, and its field names their length.

use arrow_schema::{Field, TimeUnit};

use super::calendar::{date, timestamp};

pub(super) const EXTENSION: &str = "pandas.period";
const WEEKDAYS: [&str; 7] = ["SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT"];

/// `None` if the length of the period is not known, or the value is far outside the calendar.
pub(super) fn period(field: &Field, count: i64) -> Option<String> {
    // The metadata is such as `{"freq": "2W-MON"}`. A multiple does not change what the value counts.
    let frequency = field.extension_type_metadata()?.split('"').nth(3)?;
    let frequency = frequency.trim_start_matches(|it: char| it.is_ascii_digit());
    let (unit, ends_on) = frequency.split_once('-').unwrap_or((frequency, "SUN"));
    let year = |a_year: i64| (count.div_euclid(a_year).saturating_add(1970), count.rem_euclid(a_year) + 1);
    let to_the_minute = |seconds: i64| {
        let moment = timestamp(count.checked_mul(seconds)?, TimeUnit::Second, false);
        moment.strip_suffix(":00").map(String::from)
    };
    let with_fraction = |unit, zeros: &str| match timestamp(count, unit, false) {
        moment if moment.contains('.') => moment,
        moment => moment + zeros,
    };
    let days = || i32::try_from(count).ok().map(i64::from);
    Some(match unit {
        "Y" | "A" => year(1).0.to_string(),
        "Q" => format!("{}Q{}", year(4).0, year(4).1),
        "M" => format!("{:04}-{:02}", year(12).0, year(12).1),
        "W" => {
            let last = 7 * days()? - 4 + WEEKDAYS.iter().position(|&day| day == ends_on)? as i64;
            format!("{}/{}", date(last - 6), date(last))
        }
        // Working days. 1970 began on a Thursday, the fourth of its week.
        "B" => date((days()? + 3).div_euclid(5) * 7 + (days()? + 3).rem_euclid(5) - 3),
        "D" => date(count),
        "h" | "H" => to_the_minute(3600)?,
        "min" | "T" => to_the_minute(60)?,
        "s" | "S" => timestamp(count, TimeUnit::Second, false),
        "ms" | "L" => with_fraction(TimeUnit::Millisecond, ".000"),
        "us" | "U" => with_fraction(TimeUnit::Microsecond, ".000000"),
        "ns" | "N" => with_fraction(TimeUnit::Nanosecond, ".000000000"),
        _ => return None,
    })
}
