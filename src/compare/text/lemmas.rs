//! English noun lemmas, as NLTK's `WordNetLemmatizer` gives them by default.
//!
//! `tools/lemma_table.py` writes the tables from WordNet 3.0, whose licence is in `wordnet/LICENSE`.

use foldhash::HashMap;

/// One a line, sorted. It is searched where it lies, so there is little to load.
pub(super) const NOUNS: &str = include_str!("wordnet/nouns.txt");
/// On each line, a form to which the endings do not apply, and its lemma.
pub(super) const EXCEPTIONS: &str = include_str!("wordnet/exceptions.txt");

/// The nouns are indexed in pages of about this many bytes.
const PAGE: usize = 128;

/// Plural endings and their singulars, in NLTK's order, which settles ties.
const ENDINGS: [(&str, &str); 9] = [
    ("s", ""),
    ("ses", "s"),
    ("ves", "f"),
    ("xes", "x"),
    ("zes", "z"),
    ("ches", "ch"),
    ("shes", "sh"),
    ("men", "man"),
    ("ies", "y"),
];

pub(super) struct Lemmatizer {
    exceptions: HashMap<&'static str, &'static str>,
    /// The sort key of each page's first noun, and where the page starts.
    pages: Vec<(u64, usize)>,
}

impl Lemmatizer {
    pub fn new() -> Lemmatizer {
        let line_after = |at: usize| Some(at + NOUNS[at..].find('\n')? + 1);
        let starts = std::iter::once(0).chain((PAGE..NOUNS.len()).step_by(PAGE).filter_map(line_after));
        Lemmatizer {
            exceptions: EXCEPTIONS.lines().filter_map(|line| line.split_once(' ')).collect(),
            pages: starts
                .filter_map(|start| Some((sort_key(NOUNS[start..].lines().next()?, ""), start)))
                .collect(),
        }
    }

    /// The shortest noun among the word and its singulars, or else the word.
    pub fn lemma<'a>(&self, word: &'a str) -> &'a str {
        if let Some(lemma) = self.exceptions.get(word) {
            return lemma;
        }
        ENDINGS
            .iter()
            .filter_map(|(plural, singular)| self.find_noun(word.strip_suffix(plural)?, singular))
            .min_by_key(|noun| noun.len())
            .filter(|noun| noun.len() < word.len() || self.find_noun(word, "").is_none())
            .unwrap_or(word)
    }

    /// The noun that is spelled `stem` and then `ending`.
    fn find_noun(&self, stem: &str, ending: &str) -> Option<&'static str> {
        let key = sort_key(stem, ending);
        let first = self.pages.partition_point(|&(page_key, _)| page_key < key).saturating_sub(1);
        let next = self.pages[first + 1..].iter().find(|&&(page_key, _)| page_key > key);
        let (mut start, end) = (self.pages[first].1, next.map_or(NOUNS.len(), |&(_, start)| start));
        let page_start = start;
        memchr::memchr_iter(b'\n', &NOUNS.as_bytes()[start..end]).find_map(|at| {
            let noun = &NOUNS[std::mem::replace(&mut start, page_start + at + 1)..page_start + at];
            (noun.len() == stem.len() + ending.len() && noun.strip_prefix(stem) == Some(ending))
                .then_some(noun)
        })
    }
}

/// The first eight bytes of a word, as a number that sorts as they do.
fn sort_key(stem: &str, ending: &str) -> u64 {
    let mut key = [0; 8];
    key.iter_mut().zip(stem.bytes().chain(ending.bytes())).for_each(|(slot, byte)| *slot = byte);
    u64::from_be_bytes(key)
}
