use super::*;

const CLEAN: [[&str; 3]; 4] = [
    ["id", "text", "score"],
    ["007", "one, two; three", "4"],
    ["8", "a \"b\"", "5"],
    ["9", "plain words", "1"],
];
const BODY: &str = "007,\"one, two; three\",4\n8,\"a \"\"b\"\"\",5\n9,plain words,1\n";

#[test]
fn every_way_of_saving_a_table_gives_the_same_rows() {
    let plain = format!("id,text,score\n{BODY}");
    let parted_by = |delimiter: &str| plain.replace(", ", "\0").replace(',', delimiter).replace('\0', ", ");
    for file in [
        plain.clone(),
        parted_by(";"),
        parted_by("\t"),
        parted_by("|"),
        parted_by(", "),
        format!("sep=^\r\n{}", parted_by("^")),
        format!("\"sep=;\"\n{}", parted_by(";")),
        plain.replace('\n', "\r\n"),
        plain.replace('\n', "\r"),
        plain.replace('\n', "\r\r\n"),
        plain.trim_end().to_owned(),
        format!("\n\n{plain},,\n  \n\x1a"),
        format!(" id , text , score \n{BODY}"),
        format!("id,text,score\n{}", BODY.replace('\n', ",\n")),
        format!(
            "id, text, score\n{}",
            BODY.replace(",\"", ", \"").replace(",p", ", p").replace("\",", "\", ")
        ),
        format!("Reviews\n{plain}"),
        format!("Reviews of March,,\n,,\n{plain}"),
        format!("Reviews, March\n\n{}", parted_by(";")),
        format!("\"Best\" reviews\nExported,2024-01-05\nBy,Ann\n\n{plain}"),
        format!("Key,,Rating\n{plain}"),
        format!("# made by a script\n# on Monday\n{plain}"),
    ] {
        for dialect in [Dialect::default(), expecting(&["TEXT"])] {
            let outcome = read_as(&file, &dialect);
            assert_eq!(outcome.table(), CLEAN, "{file:?}");
            assert_eq!(outcome.content, read(&plain).content);
        }
    }
}

#[test]
fn content_is_each_field_and_a_terminator() {
    assert_eq!(read("a,b\n\"x,é\",\n").content, b"x,\xC3\xA9\xFF\xFF");
    let batch = RowBatch::from_rows(2, [vec!["a", "b"], vec!["c"], vec!["d", "e", "f"]]);
    assert_eq!(batch.content(1..3), b"c\xFF\xFFd\xFFe\xFF");
    assert_eq!((batch.len(), batch.field(2, 1), batch.line(2)), (3, "e", 3));
}

#[test]
fn lines_are_counted_through_titles_blanks_and_quotes() {
    let outcome = read("A title\r\n\r\nid,text\r\n1,\"a\r\nb\rc\"\r\n\r\n,\r\n2,d");
    assert_eq!(outcome.rows, [["1", "a\r\nb\rc"], ["2", "d"]]);
    assert_eq!((outcome.lines, outcome.empty_rows, outcome.unterminated), (vec![4, 9], 2, true));
    assert!(outcome.notes.contains("the header is on line 3"));
    assert!(!read("id,text\n1,a\n").unterminated);
}

#[test]
fn names_are_made_usable_and_the_header_is_kept() {
    let rows = source(", text ,text,text_2,\n0,a,b,c,d\n").rows(&Dialect::default()).unwrap();
    assert_eq!(rows.columns(), ["column_1", "text", "text_3", "text_2", "column_5"]);
    assert_eq!(rows.header().unwrap(), ["", " text ", "text", "text_2", ""]);
    assert_eq!(rows.notes(), ["columns that repeat a name are called \"text_3\""]);
}

#[test]
fn a_first_line_that_looks_like_data_is_not_taken_for_a_header() {
    for file in [
        "1,good\n2,bad\n",
        "tt0111,good\ntt0222,bad\n",
        "What a fine film this was.\nNot for me.\n",
        "good,pos\nfine,pos\nbad,neg\nnice,pos\n",
    ] {
        read(file).assert_fails_with("`no_header`");
        let count = file.lines().count();
        assert_eq!(
            read_as(file, &Dialect { no_header: true, ..Dialect::default() }).table().len(),
            count + 1
        );
        assert_eq!(
            read_as(file, &Dialect { header_line: Some(1), ..Dialect::default() }).table().len(),
            count
        );
    }
    for file in
        ["md5,text\n0cc175b9,a\n92eb5ffe,b\n", "id,2019\n1,5\n2,6\n", ",0\n0,a\n1,b\n", ",text\na,b\nc,d\n"]
    {
        assert_eq!(read(file).table().len(), 3, "{file:?}");
    }
}

#[test]
fn a_file_of_one_column_keeps_its_commas() {
    let lines = ["Well, it was fine", "\"No,\" she said", "plain"];
    let no_header = Dialect { no_header: true, ..Dialect::default() };
    assert_eq!(read(format!("text\n{}\n", lines.join("\n"))).table()[1..].concat(), lines);
    assert_eq!(read_as(lines.join("\n"), &no_header).table().concat(), [&["1"][..], &lines].concat());
    assert_eq!(
        read("review text\nYes, good\nNo, bad\n").table().concat(),
        ["review text", "Yes, good", "No, bad"]
    );
}

#[test]
fn an_unclear_title_is_settled_by_a_flag_or_an_expected_name() {
    let file = "Reviews\ntitle,body\nJaws,good\nUp,fine\n";
    read(file).assert_fails_with("`header_line`");
    for dialect in [Dialect { header_line: Some(2), ..Dialect::default() }, expecting(&["body"])] {
        assert_eq!(read_as(file, &dialect).table(), [["title", "body"], ["Jaws", "good"], ["Up", "fine"]]);
    }
    read_as(file, &Dialect { header_line: Some(9), ..Dialect::default() })
        .assert_fails_with("from line 9 on");
}

#[test]
fn a_value_that_is_an_expected_name_does_not_move_the_header() {
    for file in ["kind,body\nimage,a\ntext,b\nimage,c\n", "id,body\n1,\"a\ntext\nb\"\n2,c\n3,d\n"] {
        assert_eq!(read_as(file, &expecting(&["text"])).table(), read(file).table());
        assert_eq!(read(file).rows.len(), 3);
    }
}

#[test]
fn other_delimiters_in_the_text_do_not_make_titles_of_the_rows_above() {
    assert_eq!(read("id,text\n0,\n1,;\t;\n2,\t\n").table()[..2], [["id", "text"], ["0", ""]]);
    assert_eq!(read("id,text\n0,\"a;b\"\n1,\";,\n;c").rows[0], ["0", "a;b"]);
}

#[test]
fn decimal_commas_are_not_delimiters() {
    for title in ["", "Prices, March\n"] {
        assert_eq!(
            read(format!("{title}id;price\n1;2,5\n2;3,5\n")).table(),
            [["id", "price"], ["1", "2,5"], ["2", "3,5"]]
        );
    }
}

#[test]
fn a_broken_row_is_reported_and_costs_only_itself() {
    for (row, cause) in [
        ("2,one, two,5", "4 fields instead of 3"),
        ("2,one, two,", "4 fields instead of 3"),
        ("2,\"never closed,5", "never closed"),
        ("2,\"he said \"no\", twice\",5", "stray quote"),
        ("2,\"he said \\\"no\",5", "stray quote"),
        ("2;other;5", "1 field instead of 3"),
    ] {
        for (rest, text) in [("3,c,5\n4,d,5\n", "d"), ("3,\"c\",5\n4,\"d, e\",5\n", "d, e")] {
            let outcome = read(format!("id,text,score\n1,a,5\n{row}\n{rest}"));
            assert_eq!(outcome.rows, [["1", "a", "5"], ["3", "c", "5"], ["4", text, "5"]], "{row}");
            assert_eq!((outcome.bad_lines(), &*outcome.bad[0].raw), (vec![3], row));
            assert!(outcome.bad[0].problem.contains(cause), "{}", outcome.bad[0].problem);
        }
    }
}

#[test]
fn a_header_is_not_skipped_because_every_row_is_too_wide() {
    let outcome = read("id,text\n1,one, two\n2,three, four\n");
    assert_eq!((outcome.bad_lines(), outcome.columns), (vec![2, 3], vec!["id".into(), "text".into()]));
}

#[test]
fn two_stray_quotes_do_not_swallow_the_rows_between() {
    let outcome = read("id,text\n1,a\n2,\"b\n3,c\n4,a nail of 5\"\n5,e\n");
    assert_eq!(outcome.bad_lines(), [3]);
    assert_eq!(outcome.rows, [["1", "a"], ["3", "c"], ["4", "a nail of 5\""], ["5", "e"]]);
    assert_eq!(read("id,text,n\n1,a,1\n2,\"b,1\n3,c,1\"\n4,d,1\n").bad_lines(), [3]);
}

#[test]
fn real_line_breaks_are_not_taken_for_swallowed_rows() {
    for text in ["It cost\n2,000 pounds", "my data:\n1,2\n3,4", "Roses, red\nViolets, blue\nSugar, sweet"] {
        assert_eq!(read(format!("id,text\n7,\"{text}\"\n8,b\n")).table()[1], ["7", text]);
    }
    assert_eq!(read("id,text,more\n0,\"\r,,\r\",\",\"\n").table()[1], ["0", "\r,,\r", ","]);
    let outcome = read("id,text\n1,\"a\nb\"\n2,\"my file:\n3,c\n4,d\"\n");
    assert_eq!(outcome.table().len(), 3);
    assert!(outcome.notes.contains("look like rows"));
}

#[test]
fn the_rest_of_a_broken_row_does_not_become_rows() {
    let outcome = read("id,text\n1,a\n2,\"first\nsecond, with a comma\nthe \"third\"\n3,c\n4,d\n");
    assert_eq!(outcome.bad_lines(), [3, 4, 5]);
    assert_eq!(outcome.rows, [["1", "a"], ["3", "c"], ["4", "d"]]);
}

#[test]
fn quotes_in_a_file_that_does_not_quote_are_text() {
    let outcome = read("id\ttext\n1\t\"Jaws\" again\n2\t5\" nail\n");
    assert_eq!(outcome.table()[1..], [["1", "\"Jaws\" again"], ["2", "5\" nail"]]);
    assert!(outcome.notes.contains("kept as text: 1, the first on line 2"));
}

#[test]
fn short_rows_are_padded_unless_they_look_cut() {
    let outcome = read("id,text,note\n1,a,x\n2,b\n3,c\n4\n");
    assert_eq!(outcome.table()[2..], [["2", "b", ""], ["3", "c", ""], ["4", "", ""]]);
    assert!(outcome.notes.contains("padded with empty fields: 3, the first on line 3"));
    assert_eq!(read("id,text,note\n1,a,x\n2,first half\nsecond half,x\n3,c,x\n").bad_lines(), [3, 4]);
    assert_eq!(read("id,text\n1,first half\nsecond half\n2,b\n").bad_lines(), [3]);
    assert!(read("id,text,note\n1,a,x\n2,cut he").bad[0].problem.contains("truncated"));
}

#[test]
fn rows_straddle_the_window_and_batches_are_bounded() {
    let long = "word \"\"q\"\"\r\n".repeat(100_000);
    let file = format!("{}0,\"{long}\"\r\n0,last\r\n", numbered_rows(20_000).replace('\n', "\r\n"));
    let outcome = read(&file);
    assert_eq!(outcome.table()[20_001][1], long.replace("\"\"", "\""));
    assert_eq!((outcome.rows.len(), outcome.lines[20_001], outcome.empty_rows), (20_002, 120_003, 0));
    let first = source(&file).rows(&Dialect::default()).unwrap().read().unwrap();
    assert!(matches!(first, Some(ReadItem::Rows(batch)) if batch.len() == 4096));
}

#[test]
fn a_row_over_the_limit_is_refused_after_the_rows_before_it() {
    for quote in ["", "\""] {
        let outcome = read(format!("id,text\n1,a\n2,{quote}{}{quote}\n3,c\n", "x".repeat(ROW_LIMIT + 1)));
        outcome.assert_fails_with("sample, line 3: the row is longer than the limit of 64 MiB");
        assert_eq!(outcome.rows, [["1", "a"]]);
    }
    let commas = Dialect { delimiter: Some(b','), ..Dialect::default() };
    read_as(",a".repeat(COLUMN_LIMIT) + "\n", &commas).assert_fails_with("limit of 65,536 columns");
}

#[test]
fn an_unclosed_quote_costs_one_row_even_in_a_file_over_the_limit() {
    let row = format!("3,{}\n", "x".repeat(1 << 20));
    let outcome = read(format!("id,text\n1,a\n2,\"b\n{}", row.repeat(65)));
    assert_eq!((outcome.bad_lines(), outcome.rows.len(), outcome.error), (vec![3], 66, None));
}

#[test]
fn an_empty_file_is_an_error_and_a_lone_header_is_not() {
    for file in ["", "\n \n", "\u{feff}"] {
        read(file).assert_fails_with("the file is empty");
    }
    assert_eq!(read("id;text").table(), [["id", "text"]]);
}

#[test]
fn a_carriage_return_ends_plain_lines_only_where_no_line_feed_does() {
    let lines = |file: &str| read_as(file, &Dialect { lines: true, ..Dialect::default() }).rows.concat();
    for file in ["a\n\nb", "a\r\n\r\nb\r\n", "a\r\rb\r", "a\r\rb"] {
        assert_eq!(lines(file), ["a", "", "b"], "{file:?}");
    }
    assert_eq!(lines("10%\r100%\ndone\n"), ["10%\r100%", "done"]);
}
