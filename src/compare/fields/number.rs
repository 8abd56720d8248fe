//! Numbers as people write them: `10.5`, `$1,050.00`, `1.050,00 €` and `(12.00)`.

const CURRENCY_SIGNS: [char; 10] = ['$', '€', '£', '¥', '₹', '₩', '₽', '₺', '₪', '¢'];

/// The character before a number's fraction. `1,050` can be read both ways, so a whole column decides.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum DecimalMark {
    Point,
    Comma,
}

impl DecimalMark {
    /// The mark under which more of the values are numbers, or else the point.
    pub fn of<'a>(values: impl Iterator<Item = &'a str>) -> DecimalMark {
        let reads = |value, mark| i64::from(parse_with(value, mark).is_some());
        let lead: i64 =
            values.map(|value| reads(value, DecimalMark::Comma) - reads(value, DecimalMark::Point)).sum();
        if lead > 0 { DecimalMark::Comma } else { DecimalMark::Point }
    }
}

/// Reads a number with the column's usual mark if it can, and otherwise with the other.
pub(crate) fn parse_number(text: &str, usual: DecimalMark) -> Option<f64> {
    [usual, DecimalMark::Point, DecimalMark::Comma].into_iter().find_map(|mark| parse_with(text, mark))
}

fn parse_with(text: &str, mark: DecimalMark) -> Option<f64> {
    let (is_negative, digits) = split_sign(text);
    let (decimal, thousands) = if mark == DecimalMark::Point { ('.', ',') } else { (',', '.') };
    let (whole, fraction) = digits.split_once(decimal).unwrap_or((digits, ""));
    let groups: Vec<&str> = whole.split([thousands, ' ', '\'', '\u{a0}', '\u{202f}']).collect();
    if let [first, middle @ .., last] = &groups[..] {
        // India groups by two, but for the last three digits.
        let is_grouped = (1..=3).contains(&first.len())
            && !first.starts_with('0')
            && middle.iter().all(|group| matches!(group.len(), 2 | 3))
            && last.len() == 3;
        if !is_grouped {
            return None;
        }
    }
    if !digits.starts_with(|first: char| first.is_ascii_digit() || first == decimal) {
        return None;
    }
    let plain = if fraction.is_empty() { groups.concat() } else { format!("{}.{fraction}", groups.concat()) };
    let number = plain.parse().ok().filter(|number: &f64| number.is_finite())?;
    Some(if is_negative { 0.0 - number } else { number })
}

/// Whether the number is negative, and what is left without its sign and its currency.
fn split_sign(text: &str) -> (bool, &str) {
    let text = without_currency(text);
    let negated = text
        .strip_prefix(['-', '−'])
        .or_else(|| text.strip_suffix('-'))
        .or_else(|| text.strip_prefix('(')?.strip_suffix(')'));
    (negated.is_some(), without_currency(negated.or(text.strip_prefix('+')).unwrap_or(text)))
}

fn without_currency(text: &str) -> &str {
    let is_code = |word: &str| word.len() == 3 && word.bytes().all(|byte| byte.is_ascii_uppercase());
    let text = text.trim();
    let text = text.split_once(' ').filter(|(code, _)| is_code(code)).map_or(text, |(_, rest)| rest);
    let text = text.rsplit_once(' ').filter(|(_, code)| is_code(code)).map_or(text, |(rest, _)| rest);
    text.trim_matches(CURRENCY_SIGNS).trim_end_matches('%').trim()
}
