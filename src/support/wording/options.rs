//! How a message names an option, so that each front end can spell it in its own way.
//!
//! The library writes an option in backticks, as `` `within` ``, or with a value, as `` `on_conflict: replace` ``. The
//! command prints that as a flag, and Python as a keyword. The option travels inside the message because the released
//! `Error::Usage` and `Summary::notes` hold plain strings.

use std::ops::Range;

use crate::error::Error;

/// An option that a message names.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct NamedOption {
    /// Its name, such as `on_conflict`.
    pub name: String,
    /// The value that was refused or is recommended, if the message gives one.
    pub value: Option<String>,
}

impl Error {
    /// The options that the message names, in its order: those at fault, and those that would mend the fault.
    ///
    /// ```
    /// let mut settings = simidx::Settings::default();
    /// settings.threshold = 1.5;
    /// let at_fault = &simidx::Index::temporary(&settings).unwrap_err().options()[0];
    /// assert_eq!((at_fault.name.as_str(), at_fault.value.as_deref()), ("threshold", Some("1.5")));
    /// ```
    pub fn options(&self) -> Vec<NamedOption> {
        match self {
            Error::Damaged { .. } | Error::Io { .. } => Vec::new(),
            _ => named_options(&self.to_string()).map(|(_, option)| option).collect(),
        }
    }
}

/// Each option in the message, with its place there.
fn named_options(message: &str) -> impl Iterator<Item = (Range<usize>, NamedOption)> {
    let mut from = 0;
    std::iter::from_fn(move || {
        loop {
            let start = from + message[from..].find('`')?;
            let end = start + 1 + message[start + 1..].find('`')? + 1;
            from = start + 1;
            if let Some(option) = parse(&message[start + 1..end - 1])
                && !is_in_quotation(&message[..start], &message[end..])
            {
                from = end;
                return Some((start..end, option));
            }
        }
    })
}

/// The message with each option as `spell` has it. One that `spell` does not know stays as it is.
pub(crate) fn respell_options(message: &str, spell: impl Fn(&NamedOption) -> Option<String>) -> String {
    let (mut spelled, mut copied) = (String::new(), 0);
    for (place, option) in named_options(message) {
        if let Some(spelling) = spell(&option) {
            spelled.extend([&message[copied..place.start], &spelling]);
            copied = place.end;
        }
    }
    spelled + &message[copied..]
}

fn parse(text: &str) -> Option<NamedOption> {
    let (name, value) = text.split_once(": ").map_or((text, None), |(name, value)| (name, Some(value)));
    let is_name = !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_lowercase() || byte == b'_');
    is_name.then(|| NamedOption { name: name.into(), value: value.map(String::from) })
}

/// Quotations hold the user's own text. Both sides must agree, since that text may have a stray quote.
fn is_in_quotation(before: &str, after: &str) -> bool {
    let has_open_quote = |text: &str| (text.matches('"').count() - text.matches("\\\"").count()) % 2 == 1;
    has_open_quote(before) && has_open_quote(after)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn options_are_respelled_and_nothing_else_is() {
        let spell = |option: &NamedOption| {
            let value = option.value.as_deref().unwrap_or_default();
            (option.name != "unknown").then(|| format!("<{}={value}>", option.name))
        };
        for (message, expected) in [
            ("use `within` or `on_conflict: skip`.", "use <within=> or <on_conflict=skip>."),
            (r#"`member: "a.csv"` is not there"#, r#"<member="a.csv"> is not there"#),
            ("run `simidx ingest`, `unknown` or `id`", "run `simidx ingest`, `unknown` or <id=>"),
            (r#"the text "see `top` here" needs `top`"#, r#"the text "see `top` here" needs <top=>"#),
            (r#"the text "a 5" nail`" needs `top`"#, r#"the text "a 5" nail`" needs <top=>"#),
            ("one ` and `` é`", "one ` and `` é`"),
        ] {
            assert_eq!(respell_options(message, spell), expected);
        }
    }
}
