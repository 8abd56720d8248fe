//! What `trim` must cut, by comparing lists of words. Offsets count characters.

use std::collections::{BTreeSet, HashMap};

use icu_casemap::CaseMapper;
use icu_properties::CodePointSetData;
use icu_properties::props::DefaultIgnorableCodePoint;
use unicode_normalization::UnicodeNormalization;
use unicode_properties::{GeneralCategoryGroup as Group, UnicodeGeneralCategory};
use unicode_script::{Script, UnicodeScript};
use unicode_segmentation::UnicodeSegmentation;

struct Passage {
    words: Vec<String>,
    start: usize,
    end: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cut {
    pub start: usize,
    pub end: usize,
    /// A position among the reference's texts if there are any, and else among the rows.
    pub first_row: usize,
}

pub struct Model<'a> {
    pub unit: &'a str,
    pub min_words: usize,
    pub min_docs: Option<usize>,
    pub against: Option<&'a [String]>,
}

fn is_letter(character: char) -> bool {
    character == '_'
        || matches!(character.general_category_group(), Group::Letter | Group::Mark | Group::Number)
}

fn stands_alone(character: char) -> bool {
    matches!(character.script(), Script::Han | Script::Hiragana | Script::Katakana)
}

fn normalised(word: &[char]) -> String {
    let invisible = CodePointSetData::new::<DefaultIgnorableCodePoint>();
    let composed: String = word.iter().copied().filter(|&it| !invisible.contains(it)).nfkc().collect();
    let folded: String = CaseMapper::new().fold_string(&composed).nfkc().collect();
    folded.replace('ı', "i").replace("i\u{307}", "i")
}

/// Each word as a passage by itself.
fn words(text: &[char]) -> Vec<Passage> {
    let (mut found, mut start) = (Vec::new(), 0);
    while start < text.len() {
        let run = text[start..].iter().take_while(|&&it| is_letter(it) && !stands_alone(it)).count();
        let end = start + run.max(1);
        if run > 0 || stands_alone(text[start]) {
            found.push(Passage { words: vec![normalised(&text[start..end])], start, end });
        }
        start = end;
    }
    found
}

pub fn has_word(text: &str) -> bool {
    !words(&Vec::from_iter(text.chars())).is_empty()
}

fn paragraphs(text: &str) -> Vec<String> {
    let lines = Vec::from_iter(text.split_inclusive('\n'));
    lines
        .chunk_by(|line, next| !line.trim().is_empty() || next.trim().is_empty())
        .map(<[&str]>::concat)
        .collect()
}

impl Model<'_> {
    fn passages(&self, text: &str) -> Vec<Passage> {
        let spelt = |words: &[Passage]| Vec::from_iter(words.iter().map(|word| word.words[0].clone()));
        let units: Vec<String> = match self.unit {
            "line" => text.split_inclusive('\n').map(String::from).collect(),
            "sentence" if text.is_empty() => Vec::new(),
            "sentence" => text.split_sentence_bounds().map(String::from).collect(),
            "paragraph" => paragraphs(text),
            unit => {
                let (text, size) =
                    (Vec::from_iter(text.chars()), unit["words:".len()..].parse::<usize>().unwrap());
                let window = |window: &[Passage]| {
                    let mut end = window[size - 1].end;
                    end +=
                        text[end..].iter().take_while(|it| !is_letter(**it) && !it.is_whitespace()).count();
                    end += text[end..].iter().take_while(|it| it.is_whitespace()).count();
                    Passage { words: spelt(window), start: window[0].start, end }
                };
                return words(&text).windows(size).map(window).collect();
            }
        };
        let (mut found, mut end) = (Vec::new(), 0);
        for unit in units {
            let (unit, start) = (Vec::from_iter(unit.chars()), end);
            end += unit.len();
            found.push(Passage { words: spelt(&words(&unit)), start, end });
        }
        found.retain(|passage| passage.words.len() >= self.min_words);
        found
    }

    /// The cuts of each text, with those that touch joined.
    pub fn cuts(&self, texts: &[String]) -> Vec<Vec<Cut>> {
        let passages_of = |texts: &[String]| Vec::from_iter(texts.iter().map(|text| self.passages(text)));
        let (own, reference) = (passages_of(texts), self.against.map(passages_of));
        let mut first: HashMap<&[String], (usize, usize)> = HashMap::new();
        for (row, passages) in reference.as_ref().unwrap_or(&own).iter().enumerate() {
            passages.iter().for_each(|it| _ = first.entry(&it.words).or_insert((row, it.end)));
        }
        let mut rows: HashMap<&[String], BTreeSet<usize>> = HashMap::new();
        for (row, passages) in own.iter().enumerate() {
            passages.iter().for_each(|it| _ = rows.entry(&it.words).or_default().insert(row));
        }
        let cuts_of = |(row, passages): (usize, &Vec<Passage>)| {
            let mut cuts: Vec<Cut> = Vec::new();
            for Passage { words, start, end } in passages {
                let Some(&(first_row, first_end)) = first.get(&words[..]) else { continue };
                let is_cut = match self.min_docs {
                    Some(least) => rows[&words[..]].len() >= least,
                    None => reference.is_some() || (first_row, first_end) <= (row, *start),
                };
                match cuts.last_mut() {
                    Some(last) if is_cut && *start <= last.end => last.end = *end,
                    _ if is_cut => cuts.push(Cut { start: *start, end: *end, first_row }),
                    _ => {}
                }
            }
            cuts
        };
        own.iter().enumerate().map(cuts_of).collect()
    }
}
