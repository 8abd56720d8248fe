//! The levels of likeness that two values can have. Level 0 is the least alike, and the last is the most.

use rapidfuzz::distance::osa;

use super::kind::Kind;

/// A list of levels, and the way to find the one that two values have.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Scale {
    /// A share from 0 to 1, of what two texts hold.
    Share,
    Name,
    Code,
    Number,
    Date,
    Exact,
    Cosine,
}

/// The level of a code that is part of another, or of the other row's text.
pub(crate) const CODE_WITHIN: u8 = 4;

/// The level of two dates that are one slip apart, unless they are nearer than that in time.
pub(super) const DATE_MISTYPED: u8 = 5;

/// The least cosine of each level of two vectors but the lowest. The steps shrink towards 1, because some models put
/// all their pairs above 0.7. The last one allows for rounding.
pub(crate) const COSINES: [f64; 12] =
    [0.3, 0.5, 0.65, 0.75, 0.82, 0.87, 0.91, 0.94, 0.96, 0.98, 0.99, 0.9999];

impl Scale {
    pub fn of(kind: Kind) -> Scale {
        match kind {
            Kind::Text => Scale::Share,
            Kind::Name => Scale::Name,
            Kind::Code => Scale::Code,
            Kind::Number => Scale::Number,
            Kind::Date => Scale::Date,
            Kind::Exact => Scale::Exact,
            Kind::Vector => Scale::Cosine,
        }
    }

    /// The levels, as a saved model names them.
    #[rustfmt::skip]
    pub fn levels(self) -> &'static [&'static str] {
        match self {
            Scale::Share => &[
                "under 10%", "10%", "20%", "30%", "40%", "50%", "60%", "70%", "80%", "90%", "all",
            ],
            Scale::Name => &[
                "different", "40% alike", "55% alike", "70% alike", "85% alike", "one slip", "equal",
            ],
            Scale::Code => &["different", "half alike", "two slips", "one slip", "one within the other", "equal"],
            Scale::Number => &[
                "different", "within 1/2", "within 1/4", "within 1/8", "within 1/16", "within 1/32", "within 1/64",
                "within 1/128", "within 1/256", "within 1/1024", "within 1/4096", "equal",
            ],
            Scale::Date => &[
                "different", "within 10 years", "within a year", "within 64 days", "within 32 days", "within 16 days, or mistyped",
                "within 8 days", "within 4 days", "within 2 days", "within a day", "equal",
            ],
            Scale::Exact => &["different", "equal"],
            Scale::Cosine => &[
                "under 0.3", "0.3", "0.5", "0.65", "0.75", "0.82", "0.87", "0.91", "0.94", "0.96", "0.98", "0.99", "equal",
            ],
        }
    }

    pub fn top(self) -> u8 {
        self.levels().len() as u8 - 1
    }

    pub fn of_share(share: f32) -> u8 {
        // Rounding must not keep two equal texts from the top level.
        ((share * 10.0 + 0.001) as u8).min(Scale::Share.top())
    }
}

/// The fewest characters to add, drop, change or swap with a neighbour, and the length of the longer text.
fn slips(a: &str, b: &str) -> (usize, usize) {
    if a.is_ascii() && b.is_ascii() {
        (osa::distance(a.bytes(), b.bytes()), a.len().max(b.len()))
    } else {
        (osa::distance(a.chars(), b.chars()), a.chars().count().max(b.chars().count()))
    }
}

fn steps_reached<const N: usize>(steps: [f64; N], reached: impl Fn(f64) -> bool) -> u8 {
    steps.into_iter().filter(|&step| reached(step)).count() as u8
}

/// Of two names that are not equal.
pub(super) fn of_names(a: &str, b: &str) -> u8 {
    let (slips, length) = slips(a, b);
    if slips == 1 && length >= 4 {
        return 5;
    }
    let by_words = match a.contains(' ') || b.contains(' ') {
        true => likeness_of_words(a, b),
        false => likeness_of_abbreviation(a, b).unwrap_or(0.0),
    };
    let likeness = by_words.max(1.0 - slips as f64 / length as f64);
    steps_reached([0.4, 0.55, 0.7, 0.85, 1.0], |step| likeness >= step)
}

fn likeness_of_abbreviation(a: &str, b: &str) -> Option<f64> {
    (a.starts_with(b) || b.starts_with(a)).then_some(if a.len().min(b.len()) < 3 { 0.6 } else { 0.8 })
}

/// Gives each word of the name with fewer words its best partner in the other, in any order.
fn likeness_of_words(a: &str, b: &str) -> f64 {
    const MOST_WORDS: usize = 12;
    const COST_OF_EXTRA_WORD: f64 = 0.3;
    let [mut fewer, mut more] = [a, b].map(|name| Vec::from_iter(name.split(' ').take(MOST_WORDS)));
    if (fewer.len(), a) > (more.len(), b) {
        (fewer, more) = (more, fewer);
    }
    // An initial must not take the partner of a whole word.
    fewer.sort_by_key(|word| std::cmp::Reverse(word.len()));
    let mut total = 0.0;
    for word in &fewer {
        let likenesses = more.iter().map(|other| likeness_of_word(word, other)).enumerate();
        if let Some((partner, likeness)) = likenesses.max_by(|x, y| x.1.total_cmp(&y.1))
            && likeness > 0.5
        {
            total += likeness;
            more.swap_remove(partner);
        }
    }
    let extra_words = a.matches(' ').count().abs_diff(b.matches(' ').count());
    total / (fewer.len() as f64 + COST_OF_EXTRA_WORD * extra_words as f64)
}

fn likeness_of_word(a: &str, b: &str) -> f64 {
    if a == b {
        return 1.0;
    }
    let (slips, length) = slips(a, b);
    (1.0 - slips as f64 / length as f64).max(likeness_of_abbreviation(a, b).unwrap_or(0.0))
}

/// Of two codes that are not equal.
pub(super) fn of_codes(a: &str, b: &str) -> u8 {
    match slips(a, b) {
        _ if a.len().min(b.len()) >= 3 && (a.contains(b) || b.contains(a)) => CODE_WITHIN,
        (1, 3..) => 3,
        (2, 6..) => 2,
        (slips, length) => u8::from(2 * slips <= length),
    }
}

/// Of two numbers that are not equal.
pub(super) fn of_numbers(a: f64, b: f64) -> u8 {
    let (gap, size) = ((a - b).abs(), a.abs().max(b.abs()));
    steps_reached([2.0, 4.0, 8.0, 16.0, 32.0, 64.0, 128.0, 256.0, 1024.0, 4096.0], |step| gap * step <= size)
}

pub(super) fn of_cosine(cosine: f64) -> u8 {
    steps_reached(COSINES, |step| cosine >= step)
}

/// Of two dates that are not equal, as numbers of days.
pub(super) fn of_days(a: f64, b: f64) -> u8 {
    steps_reached([3653.0, 366.0, 64.0, 32.0, 16.0, 8.0, 4.0, 2.0, 1.0], |step| (a - b).abs() <= step)
}

/// Whether two dates in the form `YYYYMMDD` differ by one slip, or by the order of day and month.
pub(super) fn is_mistyped_date(a: &str, b: &str) -> bool {
    let is_swapped = match (a.as_bytes().as_chunks::<2>(), b.as_bytes().as_chunks::<2>()) {
        (([century, year, month, day], []), (other, [])) => other == [*century, *year, *day, *month],
        _ => false,
    };
    is_swapped || slips(a, b).0 == 1
}
