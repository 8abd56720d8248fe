//! Known answers of the shingle `names:K`.

use super::*;

fn names() -> Settings {
    Settings::preset("names").unwrap()
}

fn features(settings: &Settings, text: &str) -> Vec<String> {
    spellings(&Analyzer::new(settings, Analysis::Second).unwrap(), text, &mut Workspace::default())
}

/// The words, read back from windows of one character.
fn words(settings: &Settings, text: &str) -> String {
    let windows = features(&Settings { shingle: Shingle::Names(1), ..settings.clone() }, text);
    String::from_iter(windows.into_iter().filter(|it| it.chars().count() == 1)).trim_end().into()
}

#[test]
fn windows_go_round_and_numbers_are_whole() {
    assert_eq!(features(&names(), "Li, Jo").join("|"), "li |i j| jo|jo |o l| li");
    assert_eq!(features(&names(), "X2.5").join("|"), "x2.|2.5|.5 |5 x| x2| 2.5 ");
    assert_eq!(features(&names(), "é").join("|"), "e e| e ");
    assert!(features(&names(), " ").is_empty());
}

#[test]
fn punctuation_parts_words_or_joins_them() {
    for (text, expected) in [
        ("Ashby-de-la-Zouch, St.Ives/foo_bar", "ashby de la zouch st ives foo bar"),
        ("O’Neil & AT&T S.p.A. J.R.Hartley", "oneil att spa jr hartley"),
        ("KX-TG10/B 555-123-4567", "kxtg10b 5551234567"),
        ("2.5 2,5 1,250 0,125 .5 (-5) a-5 1-2 1/2 ½", "2.5 2.5 1250 0.125 0.5 -5 a5 1-2 1/2 1/2"),
        ("S7+ C++ C# #12 5% €5 Acme® | 🎂🎂", "s7 + c ++ c # 12 5 % € 5 acme 🎂🎂"),
        ("O- AB-", "o - ab -"),
        ("<5 >= 7 <b> a - b", "< 5 >= 7 b a b"),
        ("1½ 11/2", "11\u{2044}2 11/2"),
        (":-)  ?", ":-) ?"),
        ("東京-Tower", "東 京 tower"),
    ] {
        assert_eq!(words(&names(), text), expected);
    }
    let split = Settings { drop_punctuation: false, ..names() };
    assert_eq!(words(&split, "won't KX-10 2.5"), "won t kx 10 2.5");
}

#[test]
fn the_options_for_words_apply() {
    let mut settings = Settings { drop_numbers: true, ..names() };
    settings.add_stopwords("english").unwrap();
    assert_eq!(words(&settings, "The S7 isn't -2.5 kg"), "s7 kg");
    assert!(features(&settings, "the, 12!").is_empty());
}
