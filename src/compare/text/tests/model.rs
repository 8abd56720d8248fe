//! The fast paths and the cache, on every instruction set, against the definitions written out plainly.

use std::cell::RefCell;
use std::sync::LazyLock;

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use unicode_normalization::UnicodeNormalization;
use unicode_properties::{GeneralCategoryGroup as Group, UnicodeGeneralCategory};
use unicode_script::{Script, UnicodeScript};

use super::super::lemmas::Lemmatizer;
use super::*;

fn normalized(text: &str, keep_case: bool, drop_punctuation: bool) -> String {
    let text: String = text.nfkc().collect();
    let mut text = if keep_case { text } else { text.to_lowercase() };
    text.retain(|c| {
        !(drop_punctuation && matches!(c.general_category_group(), Group::Punctuation | Group::Symbol))
    });
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

fn words(text: &str) -> Vec<String> {
    let spaced = |c: char| match (c.script(), c.general_category_group()) {
        (Script::Han | Script::Hiragana | Script::Katakana | Script::Thai, _) => format!(" {c} "),
        (_, Group::Letter | Group::Mark | Group::Number) => c.into(),
        _ => if c == '_' { "_" } else { " " }.into(),
    };
    text.chars().map(spaced).collect::<String>().split_whitespace().map(String::from).collect()
}

fn terms(settings: &Settings, text: &str) -> Vec<String> {
    static LEMMATIZER: LazyLock<Lemmatizer> = LazyLock::new(Lemmatizer::new);
    let stopwords: Vec<String> =
        settings.stopwords.iter().map(|word| normalized(word, false, settings.drop_punctuation)).collect();
    let mut words = words(text);
    words.retain(|word| !stopwords.contains(&word.to_lowercase()));
    words.retain(|word| {
        !settings.drop_numbers || word.chars().any(|c| c.general_category_group() != Group::Number)
    });
    words.retain(|word| word.chars().count() >= settings.min_word_length as usize);
    let reduce = |word: String| match &settings.stem {
        Some(language) if word.len() <= 256 => {
            match crate::settings::stemmer(language).unwrap().stem(&word) {
                stem if stem.is_empty() => word.clone(),
                stem => stem.into_owned(),
            }
        }
        _ if settings.lemmatize => LEMMATIZER.lemma(&word).to_owned(),
        _ => word,
    };
    words.into_iter().map(reduce).collect()
}

fn expected(settings: &Settings, text: &str) -> Vec<String> {
    let text = normalized(text, settings.keep_case, settings.drop_punctuation);
    let has_word_option = *settings
        != Settings { shingle: settings.shingle, keep_case: settings.keep_case, ..Settings::default() };
    let chars = |text: &str| text.chars().map(String::from).collect();
    let (units, size, separator) = match settings.shingle {
        Shingle::Words(size) => (terms(settings, &text), size, " "),
        Shingle::Chars(size) if has_word_option => (chars(&terms(settings, &text).join(" ")), size, ""),
        Shingle::Chars(size) => (chars(&text), size, ""),
        Shingle::Names(_) => unreachable!("names have known answers of their own"),
    };
    units.windows(units.len().clamp(1, size as usize)).map(|window| window.join(separator)).collect()
}

fn any_settings() -> impl Strategy<Value = Settings> {
    let shingle = prop_oneof![
        (1..=18u32).prop_map(Shingle::Chars),
        select(&[5, 63, 64, 65, 200][..]).prop_map(Shingle::Chars),
        select(&[1, 1, 2, 3, 9][..]).prop_map(Shingle::Words),
    ];
    let switches = prop::array::uniform7(prop::bool::weighted(0.2));
    let language = select(&["english", "german", "greek", "russian", "arabic", "turkish"][..]);
    (shingle, switches, language).prop_map(
        |(shingle, [case, drop, stop, numbers, long, lemmas, stems], language)| {
            let stopwords = ["the", "Don't", "a", "οδος", "中", "Incomprehensibilities"];
            Settings {
                shingle,
                keep_case: case,
                drop_punctuation: drop,
                stopwords: stopwords.into_iter().filter(|_| stop).map(String::from).collect(),
                drop_numbers: numbers,
                min_word_length: if long { 3 } else { 1 },
                lemmatize: lemmas,
                stem: (stems && !lemmas).then(|| language.to_owned()),
                ..Settings::default()
            }
        },
    )
}

/// Long stretches of ASCII, with whatever might go wrong falling at any offset of a block.
fn any_text() -> impl Strategy<Value = String> {
    const WORDS: &[&str] = &[
        " the ",
        " The ",
        " don't ",
        " wolves ",
        " stories ",
        " 123 ",
        " ΟΔΟΣ ",
        " sixteen_letters1 ",
        " incomprehensibilities ",
        " characterizations ",
        " книгами ",
        "  ",
        "\r\n",
    ];
    const AWKWARD: &[char] = &[
        'Σ', 'İ', 'é', '\u{301}', '\u{323}', '\u{338}', '´', 'ﬁ', '\u{a0}', '\u{85}', '\u{3000}', '’', '中',
        'ｶ', 'ﾞ', 'ไ', '\u{e33}', '⺀', '\u{1112}', '\u{1161}', '\u{11ab}', '😀', '𐐀', '٣', '\u{378}',
        '\u{fdfa}', '\0',
    ];
    let characters = |character: BoxedStrategy<char>, most: usize| {
        prop::collection::vec(character, 0..most).prop_map(String::from_iter)
    };
    let ascii = || (0..128u8).prop_map(char::from);
    let prose = select(b"aeiostnAZ_09  .'<".as_slice()).prop_map(char::from);
    let piece = prop_oneof![
        3 => characters(prose.boxed(), 150),
        1 => characters(ascii().boxed(), 40),
        4 => select(WORDS).prop_map(String::from),
        2 => characters(select(AWKWARD).boxed(), 6),
        1 => characters(('\u{80}' as u32..0x3100).prop_map(|code| char::from_u32(code).unwrap()).boxed(), 30),
    ];
    prop::collection::vec(piece, 0..20).prop_map(|pieces| pieces.concat())
}

fn runner(cases: u32) -> TestRunner {
    TestRunner::new(Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    })
}

#[test]
fn features_follow_the_definitions() {
    // One workspace serves every analyzer, so stale buffers or a stale cache would show.
    let work = RefCell::new(Workspace::default());
    let cases = (any_settings(), prop::collection::vec(any_text(), 1..4));
    let outcome = runner(600).run(&cases, |(settings, texts)| {
        let mut analyzer = Analyzer::new(&settings, Analysis::First).unwrap();
        for text in &texts {
            let expected = expected(&settings, text);
            for kernel in Kernel::available() {
                analyzer.kernel = kernel;
                prop_assert_eq!(&spellings(&analyzer, text, &mut work.borrow_mut()), &expected);
            }
        }
        Ok(())
    });
    outcome.unwrap();
}

#[test]
fn a_growing_and_evicting_cache_changes_nothing() {
    let settings = Settings { lemmatize: true, min_word_length: 4, ..settings("words:1") };
    let text = super::super::lemmas::NOUNS.replace('\n', "s ").repeat(2);
    let found =
        spellings(&Analyzer::new(&settings, Analysis::First).unwrap(), &text, &mut Workspace::default());
    assert!(found == expected(&settings, &text));
}

#[test]
fn no_stemmer_loses_a_word() {
    for language in frostem::Algorithm::all().iter().map(|algorithm| algorithm.name()) {
        // Words that look like the language reach deeper into its stemmer than random letters do.
        let stopwords =
            crate::settings::stopwords(language).or_else(|_| crate::settings::stopwords("english")).unwrap();
        let word =
            (select(stopwords.clone()), select(stopwords), select(&["", "é", "ж", "ᾳ", "𐐨"][..]), 0..4usize);
        let word = word.prop_map(|(first, second, odd, cut)| {
            first.chars().skip(cut).chain(odd.chars()).chain(second.chars().skip(cut)).collect::<String>()
        });
        let analyzer =
            Analyzer::new(&Settings { stem: Some(language.into()), ..settings("words:1") }, Analysis::First)
                .unwrap();
        let outcome = runner(4).run(&prop::collection::vec(word, 100), |text| {
            let text = text.join(" ");
            prop_assert_eq!(
                super::terms(&analyzer, &text).len(),
                words(&normalized(&text, false, false)).len()
            );
            Ok(())
        });
        outcome.unwrap();
    }
}

#[test]
fn html_that_is_escaped_comes_back() {
    let outcome = runner(200).run(&(any_text(), any_text()), |(text, soup)| {
        let escaped = text.replace('&', "&amp;").replace('<', "&lt;");
        let stripped = html::strip(&format!("<p>{escaped}</p>{soup}")).into_owned();
        let expected = format!(" {} ", text.replace("\r\n", "\n").replace('\r', "\n"));
        prop_assert!(stripped.starts_with(&expected));
        Ok(())
    });
    outcome.unwrap();
}
