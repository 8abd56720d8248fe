//! Known answers, which pin the format. A failure here means that existing indexes would stop matching new texts.

mod lemmas;
mod long;
mod model;
mod names;
mod oracle;
mod second;

use std::path::PathBuf;

use super::*;

fn data_file(name: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("SIMIDX_DATA").expect("SIMIDX_DATA names the folder of real data"))
        .join(name)
}

fn settings(shingle: &str) -> Settings {
    Settings { shingle: shingle.parse().unwrap(), ..Settings::default() }
}

fn sorted<T: Ord>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut items: Vec<T> = items.into_iter().collect();
    items.sort_unstable();
    items
}

fn terms(analyzer: &Analyzer, text: &str) -> Vec<(u64, String)> {
    let mut terms = Vec::new();
    analyzer.for_each_feature(text, |hash, spelling| terms.push((hash, spelling.to_owned())));
    terms
}

/// The features' spellings, having checked that the quick way gives the same features.
fn spellings(analyzer: &Analyzer, text: &str, work: &mut Workspace) -> Vec<String> {
    let (hashes, spellings): (Vec<u64>, Vec<String>) = terms(analyzer, text).into_iter().unzip();
    assert!(hashes.iter().zip(&spellings).all(|(hash, spelling)| *hash == hash::of(spelling.as_bytes())));
    assert_eq!(analyzer.has_features(text), !hashes.is_empty(), "{text:.2000}");
    analyzer.hash_every_window(text, work);
    assert!(sorted(work.hashes.iter().copied()) == sorted(hashes), "{text:.2000}");
    spellings
}

/// The features, separated by `|`.
fn features(settings: &Settings, text: &str) -> String {
    spellings(&Analyzer::new(settings, Analysis::First).unwrap(), text, &mut Workspace::default()).join("|")
}

#[test]
fn hashes_are_pinned() {
    let analyzer = Analyzer::new(&settings("chars:100"), Analysis::First).unwrap();
    for (text, hash) in [
        ("a", 0xfb76_1138_e1e0_a78c),
        ("hello", 0xa3f9_4fec_990e_b70e),
        ("12345678", 0x9aa6_8448_6a01_4a85),
        ("near duplicate", 0x2067_244b_aadd_c8a0),
        ("很快好吃", 0x8613_27a9_3796_4240),
        ("the quick brown fox", 0xceb1_5c93_3b35_0b3b),
    ] {
        assert_eq!(*analyzer.hashes(text, &mut Workspace::default()), [hash]);
    }
}

#[test]
fn normalisation_is_pinned() {
    for (text, normal) in [
        ("  Hello,\t\r\n\x0b\x0cWORLD ", "hello, world"),
        ("a\u{85}b\u{a0}c\u{1680}d\u{2028}e\u{3000} f", "a b c d e f"),
        ("a\x1fb\u{200b}c\0", "a\x1fb\u{200b}c\0"),
        ("ﬁＮｅ ½ ™ ｶﾞ", "fine 1⁄2 tm ガ"),
        ("E\u{301} a\u{307}\u{323} \u{1112}\u{1161}\u{11ab}", "é ạ\u{307} 한"),
        ("ΟΔΟΣ Σ ΟΣ. ΟΣ'Α AΣ", "οδος σ ος. οσ'α aς"),
        ("İ ẞ ß", "i\u{307} ß ß"),
        ("´a", "\u{301}a"),
    ] {
        assert_eq!(features(&settings("chars:100"), text), normal);
    }
}

/// The crates' tables are pinned in Cargo.toml, but the case tables come with the compiler.
#[test]
fn every_character_is_pinned() {
    assert_eq!(unicode_normalization::UNICODE_VERSION, (17, 0, 0));
    assert_eq!(
        (unicode_properties::UNICODE_VERSION, unicode_script::UNICODE_VERSION),
        ((17, 0, 0), (17, 0, 0))
    );
    let mut digest = flate2::Crc::new();
    for character in ('\0'..='\u{3ffff}').chain('\u{e0000}'..='\u{e0fff}') {
        digest.update(unicode::lowercase(&format!("{character}Σ aΣ{character}b")).as_bytes());
        let properties = [unicode::WORD, unicode::UNSPACED, unicode::NUMBER, unicode::PUNCTUATION];
        digest.update(&properties.map(|property| u8::from(unicode::is(character, property))));
    }
    assert_eq!(digest.sum(), 683_046_928);
}

#[test]
fn a_short_text_is_one_feature_and_a_blank_one_has_none() {
    assert_eq!(features(&settings("chars:3"), "abcab"), "abc|bca|cab");
    assert_eq!(features(&settings("chars:5"), "Hi"), "hi");
    assert_eq!(features(&settings("chars:4"), "éé"), "éé");
    assert_eq!(features(&settings("words:2"), "a b, c"), "a b|b c");
    assert_eq!(features(&settings("words:3"), "a, b"), "a b");
    for (shingle, text) in [("chars:1", ""), ("chars:5", " \n\u{3000}"), ("words:1", "?!"), ("words:2", "")] {
        assert!(
            Analyzer::new(&settings(shingle), Analysis::First)
                .unwrap()
                .hashes(text, &mut Workspace::default())
                .is_empty()
        );
    }
}

#[test]
fn words_are_runs_or_single_unspaced_characters() {
    let text = "Won't snake_case 3.14 naïve हिन्दी 한국어 abc中文カナไทย $5+x’s";
    let split = "won|t|snake_case|3|14|naïve|हिन्दी|한국어|abc|中|文|カ|ナ|ไ|ท|ย|5|x|s";
    assert_eq!(features(&settings("words:1"), text), split);
    let dropped = "wont|snakecase|314|naïve|हिन्दी|한국어|abc|中|文|カ|ナ|ไ|ท|ย|5xs";
    assert_eq!(features(&Settings { drop_punctuation: true, ..settings("words:1") }, text), dropped);
}

#[test]
fn stop_words_are_normalised_like_the_text() {
    let stopwords = ["Don't", "ＴＨＥ", "οδος"].map(String::from).into();
    let split = Settings { stopwords, keep_case: true, ..settings("words:1") };
    assert_eq!(features(&split, "The Cats don’t ΟΔΟΣ"), "Cats|don|t");
    assert_eq!(features(&Settings { drop_punctuation: true, ..split }, "The Cats DON’T dont"), "Cats");
}

#[test]
fn presets() {
    let preset = |name, text| features(&Settings::preset(name).unwrap(), text);
    assert_eq!(
        preset("reviews", "The children's stories won't go: 12 WOLVES, oxen!"),
        "childrens|story|wolf|ox"
    );
    assert_eq!(preset("keywords", "The 2 mp3 players of ١٩٩٩"), "mp3|players");
    assert_eq!(preset("questions", "<p>Is a &lt; b in<b>C</b>?</p><style>p{}</style>"), "b|c");
}

#[test]
fn stems_are_snowballs() {
    let stem = |language: &str, text| {
        features(&Settings { stem: Some(language.into()), ..settings("words:1") }, text)
    };
    assert_eq!(stem("english", "running generously consignment"), "run|generous|consign");
    assert_eq!(stem("german", "Häuser aufeinanderfolgenden"), "haus|aufeinanderfolg");
    assert_eq!(stem("greek", "ίσαισα ανθρώπους"), "ισα|ανθρωπ");
    assert_eq!(stem("ru", "книгами"), "книг");
    assert!(
        Analyzer::new(&Settings { stem: Some("elvish".into()), ..Settings::default() }, Analysis::First)
            .is_err()
    );
}

#[test]
fn word_options_make_windows_of_characters_run_over_the_terms() {
    assert_eq!(features(&settings("chars:4"), "a, bc"), "a, b|, bc");
    assert_eq!(features(&Settings { drop_numbers: true, ..settings("chars:3") }, "a, 12 bc"), "a b| bc");
}

#[test]
fn a_huge_text_leaves_no_huge_buffers() {
    let (analyzer, mut work) =
        (Analyzer::new(&Settings::default(), Analysis::First).unwrap(), Workspace::default());
    assert_eq!(analyzer.hashes(&"x".repeat(LONG_TEXT), &mut work).len(), LONG_TEXT - 4);
    assert!(analyzer.hashes("small", &mut work).capacity() < 1000);
}
