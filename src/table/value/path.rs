//! A path into a nested value: `.body`, `[].content`, `[0]` or `[role=user].content`.

use super::json::{self, Part};

#[derive(Clone, Debug, Default)]
pub(crate) struct Path(Vec<Step>);

#[derive(Clone, Debug)]
enum Step {
    /// In a list, that of each element.
    Key(String),
    Each,
    /// From 0, or if negative from the end.
    Position(isize),
    Where {
        key: String,
        value: String,
    },
}

impl Path {
    /// `text` is what follows the column's name.
    pub fn parse(mut text: &str) -> Option<Path> {
        let mut steps = Vec::new();
        while !text.is_empty() {
            let step;
            (step, text) = match text.strip_prefix('[') {
                Some(rest) => rest
                    .split_once(']')
                    .and_then(|(inside, rest)| Some((Step::selecting(inside.trim())?, rest)))?,
                None => {
                    let rest = text.strip_prefix('.')?;
                    let (key, rest) = rest.split_at(rest.find(['.', '[']).unwrap_or(rest.len()));
                    (Step::Key(Some(key).filter(|key| !key.is_empty())?.into()), rest)
                }
            };
            steps.push(step);
        }
        Some(Path(steps))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The same without its conditions, which tells a wrong key from a condition that seldom holds.
    pub fn unconditional(&self) -> Path {
        Path(
            self.0
                .iter()
                .map(|step| if matches!(step, Step::Key(_)) { step.clone() } else { Step::Each })
                .collect(),
        )
    }

    /// The values that it leads to, as JSON, in order.
    pub fn follow<'a>(&self, value: &'a str) -> Vec<&'a str> {
        self.0
            .iter()
            .fold(vec![value], |values, step| values.into_iter().flat_map(|it| step.take(it)).collect())
    }
}

impl Step {
    fn selecting(inside: &str) -> Option<Step> {
        let plain = |word: &str| word.trim().trim_matches(['"', '\'']).to_owned();
        match inside.split_once('=') {
            Some((key, value)) => Some(Step::Where { key: plain(key), value: plain(value) }),
            None if matches!(inside, "" | "*") => Some(Step::Each),
            None => inside.parse().ok().map(Step::Position),
        }
    }

    fn take<'a>(&self, value: &'a str) -> Vec<&'a str> {
        let values = parts(value).into_iter().map(|part| part.value);
        match self {
            Step::Key(key) if value.starts_with('[') => values.filter_map(|it| member(it, key)).collect(),
            Step::Key(key) => member(value, key).into_iter().collect(),
            Step::Each => values.collect(),
            Step::Position(position @ 0..) => values.skip(position.unsigned_abs()).take(1).collect(),
            Step::Position(position) => values.rev().skip(position.unsigned_abs() - 1).take(1).collect(),
            Step::Where { key, value: wanted } => {
                let is_wanted =
                    |it: &str| if it.starts_with('"') { json::decode(it) == *wanted } else { it == wanted };
                values.filter(|element| member(element, key).is_some_and(is_wanted)).collect()
            }
        }
    }
}

fn parts(value: &str) -> Vec<Part<'_>> {
    json::is_nested(value).then(|| json::parts(value).ok()).flatten().unwrap_or_default()
}

fn member<'a>(object: &'a str, key: &str) -> Option<&'a str> {
    parts(object)
        .into_iter()
        .find(|part| !part.key.is_empty() && json::decode(part.key) == key)
        .map(|part| part.value)
}
