use encoding_rs::{BIG5, EUC_KR, Encoding, GBK, SHIFT_JIS, WINDOWS_1250, WINDOWS_1251, WINDOWS_1252};

use super::*;

const CHINESE: &str = "这家饭店的菜很好吃，送货也很快，下次还会再来。";

fn encode(text: &str, encoding: &'static Encoding) -> Vec<u8> {
    let (bytes, _, lossy) = encoding.encode(text);
    assert!(!lossy);
    bytes.into_owned()
}

fn named(label: &str) -> Dialect {
    Dialect { encoding: Some(label.to_owned()), ..Dialect::default() }
}

#[test]
fn code_pages_are_recognised_however_late_they_show() {
    let ascii = numbered_rows(20_000);
    for (encoding, text) in [
        (WINDOWS_1252, "café"),
        (WINDOWS_1252, "It’s “naïve” – so naïve – and costs £5"),
        (WINDOWS_1252, &"naïve résumé ".repeat(20)),
        (WINDOWS_1250, &"Příliš žluťoučký kůň úpěl ďábelské ódy. ".repeat(2)),
        (WINDOWS_1252, &"As lições e opiniões são ótimas e está lá. ".repeat(5)),
        (WINDOWS_1250, &"Az előadás gyönyörű volt és a nézők örültek. ".repeat(3)),
        (WINDOWS_1251, "Очень хорошая книга и я советую её всем друзьям"),
        (GBK, CHINESE),
        (BIG5, "這家飯店的菜很好吃，送貨也很快，下次還會再來。"),
        (SHIFT_JIS, "この本はとても面白かったです。表紙もきれいでした。"),
        (EUC_KR, "이 책은 정말 재미있었습니다 친구에게 추천합니다"),
    ] {
        for start in ["id,text\n", &ascii] {
            let outcome = read(encode(&format!("{start}0,{text}\n0,end\n"), encoding));
            assert_eq!(outcome.table().iter().nth_back(1).unwrap()[1], text);
            assert!(outcome.notes.contains(encoding.name()), "{}", outcome.notes);
        }
    }
}

#[test]
fn unicode_is_read_with_or_without_a_mark() {
    let text = numbered_rows(3000) + &format!("0,{CHINESE} 👩‍💻\n").repeat(2000);
    let expected = read(&text).table();
    for marked in [format!("\u{feff}{text}"), text] {
        let utf16 = |order: fn(u16) -> [u8; 2]| marked.encode_utf16().flat_map(order).collect::<Vec<u8>>();
        for file in [marked.clone().into_bytes(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)] {
            assert!(read(file).table() == expected);
        }
    }
}

#[test]
fn one_broken_byte_spoils_one_row_of_utf8() {
    let (broken, good, filler) =
        (&b"1,caf\xE9 noir\n"[..], "2,très bon\n".as_bytes(), "3,plain\n".repeat(50_000));
    for parts in [[broken, filler.as_bytes(), good], [good, filler.as_bytes(), broken]] {
        let outcome = read([b"id,text\n", &parts.concat()[..]].concat());
        assert_eq!((outcome.bad.len(), &*outcome.bad[0].raw), (1, "1,caf\u{fffd} noir"));
        assert!(outcome.bad[0].problem.contains("`encoding`"));
        assert!(outcome.rows.iter().any(|row| row[1] == "très bon"));
    }
    assert_eq!(read(b"id,text\n1,a\n2,b\xFFc\n3,d\n").bad_lines(), [3]);
}

#[test]
fn one_broken_byte_spoils_one_row_of_gbk() {
    let rows = encode(&format!("1,{CHINESE}\n").repeat(20), GBK);
    let outcome = read([b"id,text\n", &rows[..], b"2,\xFF\n", &rows].concat());
    assert_eq!((outcome.bad_lines(), &*outcome.rows[39][1]), (vec![22], CHINESE));
}

#[test]
fn utf8_joined_to_a_code_page_does_not_become_mojibake() {
    let western = encode(&"1,déjà vu\n".repeat(30_000), WINDOWS_1252);
    let outcome = read([b"id,text\n", &western[..], "2,café\n".as_bytes()].concat());
    assert_eq!((outcome.bad_lines(), &*outcome.rows[0][1]), (vec![30_002], "déjà vu"));
}

#[test]
fn too_little_evidence_asks_for_the_flag() {
    for (encoding, label, text) in
        [(GBK, "cp936", "很好吃"), (SHIFT_JIS, "Shift-JIS", "表ゴ"), (WINDOWS_1251, "cp1251", "Да")]
    {
        let file = encode(&format!("id,text\n1,{text}\n"), encoding);
        assert!(read(&file).bad[0].problem.contains("`encoding`"));
        assert_eq!(read_as(&file, &named(label)).table()[1][1], text);
    }
}

#[test]
fn a_mark_outranks_the_flag_and_an_unknown_name_is_refused() {
    assert_eq!(read_as("\u{feff}text\né\n", &named("latin-1")).table(), [["text"], ["é"]]);
    assert!(matches!(source("text\n").rows(&named("klingon")), Err(Error::Usage(_))));
}

#[test]
fn a_character_cut_by_the_end_of_the_file_is_a_bad_row() {
    let text = "\u{feff}id,text\n1,é\n2,é";
    let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for file in [text.as_bytes(), &utf16] {
        let outcome = read(&file[..file.len() - 1]);
        assert_eq!((outcome.bad_lines(), outcome.rows.len()), (vec![3], 1));
    }
}
