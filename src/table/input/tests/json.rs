use super::*;

#[test]
fn lines_and_arrays_give_the_rows_of_the_same_table_in_csv() {
    let objects = [
        r#"{"id": 12345678901234567890123, "text": "caf\u00e9 \"\ud83d\ude00\" ]}, \\"}"#,
        r#"{"text": null, "tags": ["a", {"b": 1.50}], "id": "007"}"#,
    ];
    let csv = "id,text,tags\n12345678901234567890123,\"café \"\"😀\"\" ]}, \\\",\n\
               007,,\"[\"\"a\"\", {\"\"b\"\": 1.50}]\"\n";
    for file in
        [objects.join("\n"), objects.join("\r\n\r\n") + "\r\n", format!(" [\n{}\n]\n", objects.join(",\n"))]
    {
        let outcome = read(&file);
        assert_eq!(outcome.table(), read(csv).table(), "{file}");
        assert!(!outcome.unterminated);
    }
    assert_eq!(read(format!("[\n{}\n]", objects.join(",\n\n"))).lines, [2, 4]);
}

#[test]
fn a_line_that_is_not_one_object_is_a_bad_row() {
    for line in [
        &br#"{"text": "cut"#[..],
        b"[1]",
        br#"{"text": 1} 2"#,
        br#"{"text": Nan}"#,
        br#"{"text":1,"text":2}"#,
        b"{\"text\":\"\xFF\"}",
    ] {
        let outcome = read([br#"{"text": "a"}"#, line, br#"{"text": "c"}"#].join(&b'\n'));
        assert_eq!(
            (outcome.bad_lines(), &outcome.bad[0].raw),
            (vec![2], &String::from_utf8_lossy(line).into_owned())
        );
        assert_eq!(outcome.rows, [["a"], ["c"]]);
    }
    assert_eq!(read("// note\n{\"text\": \"a\"}\n").bad_lines(), [1]);
}

#[test]
fn json_of_another_shape_is_refused() {
    read("{\n \"text\": \"a\"\n}\n").assert_fails_with("one object a line");
    read(r#"[{"text": "a"}] [{"text": "b"}]"#).assert_fails_with("more after the JSON array");
    let cut = read("[{\"text\": \"a\"},\n{\"text\": \"b");
    cut.assert_fails_with("truncated");
    assert_eq!(cut.rows, [["a"]]);
}

#[test]
fn a_late_key_is_a_column_only_if_expected() {
    let file = format!("{{\"text\": \"{}\"}}\n", "a".repeat(1000)).repeat(3000) + "{\"late\": 1}\n";
    assert_eq!(read(&file).columns, ["text"]);
    assert_eq!(read_as(&file, &expecting(&["late"])).table()[3001], ["", "1"]);
}

#[test]
fn what_python_writes_beyond_json_is_read() {
    let line =
        r#"{"a": NaN, "b": [Infinity, -Infinity], "c": "NaN \udc00\ud83d x \ud83d\ude00", "d\ud800": 1}"#;
    assert_eq!(
        read(line).table(),
        [["a", "b", "c", "d\u{fffd}"], ["NaN", "[Infinity, -Infinity]", "NaN \u{fffd}\u{fffd} x 😀", "1"]]
    );
}

#[test]
fn a_value_past_the_limit_on_depth_is_a_bad_row() {
    let nested = |depth| format!("{{\"a\": {}1{}}}\n", "[".repeat(depth), "]".repeat(depth));
    let outcome = read([100, 101, 500_000, 1].map(nested).concat());
    assert_eq!((&outcome.lines, outcome.bad_lines()), (&vec![1, 4], vec![2, 3]));
    assert!(outcome.bad.iter().all(|row| row.problem.contains("limit of 100 levels")));
}
