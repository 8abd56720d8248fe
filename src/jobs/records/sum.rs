//! Sums without the rounding of floats, so that 0.1 and 0.2 make 0.3, and 10.50 twice makes 21.00.

/// A number as its digits, and how many of them come after the point.
#[derive(Clone, Copy, Default)]
struct Decimal {
    digits: i128,
    places: u32,
}

impl Decimal {
    fn parse(text: &str) -> Option<Decimal> {
        let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
        Some(Decimal { digits: [whole, fraction].concat().parse().ok()?, places: fraction.len() as u32 })
    }

    fn plus(self, other: Decimal) -> Option<Decimal> {
        let places = self.places.max(other.places);
        let scaled = |it: Decimal| it.digits.checked_mul(10i128.checked_pow(places - it.places)?);
        Some(Decimal { digits: scaled(self)?.checked_add(scaled(other)?)?, places })
    }

    fn spelled(self) -> String {
        let places = self.places as usize;
        let digits = format!("{:01$}", self.digits.unsigned_abs(), places + 1);
        let (whole, fraction) = digits.split_at(digits.len() - places);
        [if self.digits < 0 { "-" } else { "" }, whole, if places > 0 { "." } else { "" }, fraction].concat()
    }
}

/// The numbers are spelt as Rust reads floats. Those with exponents or with over 38 digits are added as floats, and then
/// `None` is a sum that no float holds.
pub(super) fn sum(numbers: &[String]) -> Option<String> {
    let exact = numbers.iter().try_fold(Decimal::default(), |sum, number| sum.plus(Decimal::parse(number)?));
    exact.map(Decimal::spelled).or_else(|| {
        let sum: f64 = numbers.iter().map(|number| number.parse::<f64>().ok()).sum::<Option<f64>>()?;
        sum.is_finite().then(|| format!("{sum:?}"))
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn sums_are_exact_where_they_can_be() {
        for (numbers, sum) in [
            ("0.1 0.2", Some("0.3")),
            ("10.50 10.50 1", Some("22.00")),
            ("-0.25 .05", Some("-0.20")),
            ("9007199254740993 2", Some("9007199254740995")),
            ("1e300 1e300", Some("2e300")),
            ("1e308 1e308", None),
        ] {
            assert_eq!(super::sum(&Vec::from_iter(numbers.split(' ').map(String::from))).as_deref(), sum);
        }
    }
}
