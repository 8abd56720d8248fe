//! The texts are those of pandas' `to_json`.

use super::*;

#[test]
fn each_shape_gives_the_rows_of_the_frame() {
    for (shape, file) in [
        ("columns", r#"{"text":{"0":"a\/b","1":"c"},"tags":{"0":[1,2],"1":null}}"#),
        (
            "columns",
            "{\n \"text\":{\n  \"0\":\"a\\/b\",\n  \"1\":\"c\"\n },\n \"tags\":{\"0\":[1,2],\"1\":null}\n}",
        ),
        ("index", r#"{"0":{"text":"a\/b","tags":[1,2]},"1":{"text":"c","tags":null}}"#),
        ("split", r#"{"columns":["text","tags"],"index":[0,1],"data":[["a\/b",[1,2]],["c",null]]}"#),
        ("split", r#"{"columns":["text","tags"],"data":[["a\/b",[1,2]],["c",null]]}"#),
        (
            "table",
            r#"{"schema":{"fields":[]},"data":[{"text":"a\/b","tags":[1,2]},{"text":"c","tags":null}]}"#,
        ),
    ] {
        let outcome = read(file);
        assert_eq!(outcome.table(), [["text", "tags"], ["a/b", "[1,2]"], ["c", ""]], "{file}");
        assert!(outcome.notes.contains(&format!("orient=\"{shape}\"")));
    }
}

#[test]
fn labels_other_than_positions_are_a_column() {
    for file in [
        r#"{"text":{"x":"a","y":"b"},"n":{"x":1,"y":2}}"#,
        r#"{"x":{"text":"a","n":1},"y":{"text":"b","n":2}}"#,
        r#"{"columns":["text","n"],"index":["x","y"],"data":[["a",1],["b",2]]}"#,
    ] {
        for outcome in [read(file), read_as(file, &expecting(&["text"]))] {
            assert_eq!(outcome.table(), [["text", "n", "index"], ["a", "1", "x"], ["b", "2", "y"]], "{file}");
        }
    }
}

#[test]
fn a_single_column_needs_labels_with_digits() {
    assert_eq!(read(r#"{"text":{"doc1":"a","doc2":"b"}}"#).rows, [["a", "doc1"], ["b", "doc2"]]);
    assert_eq!(read(r#"{"post":{"title":"a","line2":"b"}}"#).rows.len(), 1);
}

#[test]
fn rows_that_start_with_a_nested_value_are_no_frame() {
    let row = r#"{"post":{"0":"a"},"meta":{"0":"b"}}"#;
    assert_eq!(read([row, row].join("\n")).rows, [[r#"{"0":"a"}"#, r#"{"0":"b"}"#]; 2]);
    let single = read(r#"{"messages":[{"content":"a"},{"content":"b"}]}"#);
    assert!(single.rows.len() == 1 && single.notes.contains("one JSON object, and so one row"));
}

#[test]
fn a_row_of_the_wrong_width_is_a_bad_row() {
    let outcome = read(r#"{"columns":["text","n"],"data":[["a",1],["b"],["c",3]]}"#);
    assert_eq!((outcome.rows.len(), outcome.bad_lines()), (2, vec![2]));
    read(r#"{"text":{"0":"a","1":"b","2":"c"},"n":{"0":1,"2":3}}"#).assert_fails_with("the same labels");
}

#[test]
fn values_without_names_are_refused() {
    for file in [r#"[["a",1],["b",2]]"#, "[\n \"a\",\n \"b\"\n]\n"] {
        read(file).assert_fails_with("orient=\"records\"");
    }
    assert_eq!(read("[[page]],text\n1,a\n").rows, [["1", "a"]]);
}
