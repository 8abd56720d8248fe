//! Lemmas against NLTK's. `tools/lemma_table.py --nltk` prints the expected digests; these are from NLTK 3.10.4.

use super::super::lemmas::{EXCEPTIONS, Lemmatizer, NOUNS};
use super::{data_file, sorted};

/// The number of distinct words, and the CRC-32 of the sorted lines "word lemma".
fn digest(words: impl Iterator<Item = String>) -> (usize, u32) {
    let mut words = sorted(words);
    words.dedup();
    let (lemmatizer, mut digest) = (Lemmatizer::new(), flate2::Crc::new());
    for word in &words {
        digest.update([word, " ", lemmatizer.lemma(word), "\n"].concat().as_bytes());
    }
    (words.len(), digest.sum())
}

#[test]
fn plurals_become_singular_and_other_words_stay() {
    let lemmatizer = Lemmatizer::new();
    for (word, lemma) in [("stories", "story"), ("wolves", "wolf"), ("children", "child"), ("women", "woman")]
    {
        assert_eq!(lemmatizer.lemma(word), lemma);
    }
    for word in ["running", "series", "specimen", "Stories", "s", "zzzzzs", "éclairs"] {
        assert_eq!(lemmatizer.lemma(word), word);
    }
}

#[test]
fn every_noun_with_every_ending_agrees_with_nltk() {
    let listed = NOUNS.lines().chain(EXCEPTIONS.lines().filter_map(|line| line.split(' ').next()));
    let stems = listed.flat_map(|word| [0, 1, 3].map(|cut| &word[..word.len().saturating_sub(cut)]));
    let endings = ["", "s", "es", "ies", "ves", "men"];
    let words =
        stems.filter(|stem| !stem.is_empty()).flat_map(|stem| endings.map(|ending| [stem, ending].concat()));
    assert_eq!(digest(words), (782_914, 0x2103_965e));
}

#[test]
#[ignore = "needs the real data; set SIMIDX_DATA"]
fn the_vocabulary_of_book_reviews_agrees_with_nltk() {
    let text = std::fs::read_to_string(data_file("amazon_books.csv")).unwrap().to_ascii_lowercase();
    let words =
        text.split(|character: char| !character.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    assert_eq!(digest(words.map(String::from)), (14_252, 0x54be_f88f));
}
