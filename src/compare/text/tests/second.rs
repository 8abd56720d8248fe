//! Known answers of the second analysis.

use super::*;

fn features(settings: &Settings, text: &str) -> String {
    spellings(&Analyzer::new(settings, Analysis::Second).unwrap(), text, &mut Workspace::default()).join("|")
}

/// The expected values are Python's, by `unicodedata` and `str.casefold`.
#[test]
fn what_looks_the_same_is_the_same() {
    for (text, normal) in [
        ("co\u{ad}op\u{200b}er\u{2060}ate ❤\u{fe0f} \u{feff} e\u{200d}\u{301}", "cooperate ❤ é"),
        ("Maße MASSE ẞ ΟΔΟΣ οδος ǰ ᾈ Ꭰꭰ", "masse masse ss οδοσ οδοσ ǰ ἀι ᎠᎠ"),
        ("IŞIK ışık İZ i\u{307}z", "işik işik iz iz"),
        ("‘a’ “b” „c‟ 1–2—3−4‑5", "'a' \"b\" \"c\" 1-2-3-4-5"),
    ] {
        assert_eq!(features(&settings("chars:100"), text), normal);
    }
    let as_written = Settings { keep_case: true, ..settings("chars:100") };
    assert_eq!(features(&as_written, "Maße İı\u{ad}’"), "Maße İı'");
}

#[test]
fn only_latin_and_greek_lose_their_marks() {
    let plain = Settings { fold_accents: true, ..settings("chars:100") };
    assert_eq!(features(&plain, "Łódź Ærø œuvre Đặng ǿ q\u{323} Αθήνα"), "lodz aero oeuvre dang o q αθηνα");
    assert_eq!(features(&plain, "йё किताब が 한국 ที่"), "йё किताब が 한국 ที่");
    assert_eq!(features(&Settings { keep_case: true, ..plain }, "Łódź Ærø"), "Lodz AEro");
}

#[test]
fn links_go_up_to_the_next_space() {
    let linkless = Settings { drop_urls: true, ..settings("chars:100") };
    let text = "HTTPS://a.example/é see:http://b.example, WWW.c.example\tand http: www ftp://d www.e";
    assert_eq!(features(&linkless, text), "see: and http: www ftp://d");
    assert_eq!(
        features(&Settings { keep_case: true, ..linkless.clone() }, text),
        "see: and http: www ftp://d"
    );
    assert_eq!(features(&Settings { drop_punctuation: true, ..linkless }, text), "see and http www ftpd");
}

#[test]
fn unspaced_scripts_are_cut_by_their_dictionaries() {
    for (text, words) in [
        ("ฉันชอบกินข้าว", "ฉัน|ชอบ|กิน|ข้าว"),
        ("iPhoneราคา15中文", "iphone|ราคา|15|中|文"),
        ("ดื่มน้ำทุกวัน", "ดื่ม|น้\u{e4d}า|ทุก|วัน"),
        ("ຂ້ອຍກິນເຂົ້າ", "ຂ້ອຍ|ກິນເຂົ້າ"),
        ("ខ្ញុំទៅផ្សារ", "ខ្ញុំ|ទៅ|ផ្សារ"),
        ("မြန်မာစကား", "မြန်မာ|စကား"),
    ] {
        assert_eq!(features(&settings("words:1"), text), words);
    }
    let long = "ฉันชอบกินข้าว".repeat(500);
    assert_eq!(features(&settings("words:1"), &long).replace('|', ""), long);
}

#[test]
fn stop_words_are_folded_too() {
    let stopwords = ["daß", "için"].map(String::from).into();
    assert_eq!(
        features(&Settings { stopwords, keep_case: true, ..settings("words:1") }, "DASS Daß İÇİN so"),
        "so"
    );
}

/// The digest is that of the same steps in Python, with the tables of `unicodedata2` 17.0 and `regex`.
#[test]
fn every_character_is_pinned() {
    let analyzer = Analyzer::new(&settings("chars:100"), Analysis::Second).unwrap();
    let mut digest = flate2::Crc::new();
    for character in ('\0'..='\u{1ffff}').chain('\u{e0000}'..='\u{e0fff}') {
        digest.update(terms(&analyzer, &format!("a{character}b"))[0].1.as_bytes());
    }
    assert_eq!(digest.sum(), 0xf5a9_35c8);
}
