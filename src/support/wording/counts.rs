//! Counts and shares, in words.

use std::fmt;

/// A count with commas between its thousands.
pub(crate) struct Thousands(pub u64);

impl fmt::Display for Thousands {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.0 {
            count @ ..1000 => write!(f, "{count}"),
            count => write!(f, "{},{:03}", Thousands(count / 1000), count % 1000),
        }
    }
}

/// `1 pair`, `1,705 pairs`.
pub(crate) fn counted(count: u64, noun: &str) -> String {
    let plural = match count {
        1 => "",
        _ if noun.ends_with("ch") => "es",
        _ => "s",
    };
    format!("{} {noun}{plural}", Thousands(count))
}

/// `, 3 empty, 1,200 repeated`: each of the counts that is not zero.
pub(crate) fn listed(parts: &[(u64, &str)]) -> String {
    let parts = parts.iter().filter(|(count, _)| *count > 0);
    parts.map(|(count, what)| format!(", {} {what}", Thousands(*count))).collect()
}

/// With decimals only where they matter, and never rounded up to certainty.
pub(crate) fn percent(share: f64) -> String {
    match share {
        ..0.98 => format!("{:.0}%", 100.0 * share),
        _ => format!("{}%", (10_000.0 * share + 1e-6).floor() / 100.0),
    }
}
