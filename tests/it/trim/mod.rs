//! `trim`, against a plain model of its definition.

mod formats;
mod model;

use serde_json::{Value, json};

use self::model::{Model, has_word};
use crate::support::{Chance, Sandbox};

/// Spellings of a few words, many of which are equal once normalised, and some of which then grow or vanish.
const WORDS: [&str; 26] = [
    "ferry",
    "Ferry",
    "FERRY",
    "ｆｅｒｒｙ",
    "The",
    "the",
    "café",
    "cafe\u{301}",
    "CAFÉ",
    "straße",
    "STRASSE",
    "ﬁn",
    "fin",
    "İz",
    "iz",
    "ﷺ",
    "船",
    "码头",
    "のり",
    "⺀",
    "\u{fe0f}",
    "12",
    "a_b",
    "ΟΔΟΣ",
    "internationalisation",
    "internationalization",
];
const GAPS: [&str; 18] = [
    " ",
    " ",
    " ",
    " ",
    " ",
    "  ",
    ", ",
    ". ",
    "! ",
    "。",
    "\n",
    "\r\n",
    ".\r\n\r\n",
    "\n \n",
    " — ",
    "\u{a0}",
    "\t",
    "\" 😀 ",
];

/// Texts that borrow stretches from earlier ones, and from themselves.
fn texts(chance: &mut Chance, count: usize, longest: usize, vocabulary: usize) -> Vec<String> {
    let (mut pieces, mut texts) = (Vec::<String>::new(), Vec::new());
    for _ in 0..count {
        let start = pieces.len();
        for _ in 0..chance.below(longest) {
            if chance.below(8) == 0 && !pieces.is_empty() {
                let from = chance.below(pieces.len());
                // It may run on into what it has just copied, as a text that repeats itself does.
                (from..from + chance.below(24)).for_each(|at| pieces.push(pieces[at].clone()));
            } else {
                let word = match chance.below(WORDS.len() + vocabulary) {
                    at if at < WORDS.len() => WORDS[at].into(),
                    at => format!("w{at}"),
                };
                pieces.push(word + GAPS[chance.below(GAPS.len())]);
            }
        }
        texts.push(pieces[start..].concat());
    }
    texts
}

fn write_jsonl(sandbox: &Sandbox, name: &str, texts: &[String]) {
    let rows = texts.iter().enumerate().map(|(row, text)| format!("{}\n", json!({"row": row, "text": text})));
    sandbox.write(name, rows.collect::<String>());
}

fn objects(lines: &str) -> Vec<Value> {
    lines.lines().map(|line| line.parse().unwrap()).collect()
}

/// Checks the rows and the list of cuts under each of the `variants` of the command, and returns the number of cuts.
fn check(texts: &[String], model: &Model, variants: &[&str]) -> usize {
    let (sandbox, mut flags) = (Sandbox::in_memory(), format!("--unit {}", model.unit));
    write_jsonl(&sandbox, "rows.jsonl", texts);
    if !model.unit.starts_with("words") {
        flags += &format!(" --min-words {}", model.min_words);
    }
    flags.extend(model.min_docs.map(|rows| format!(" --min-docs {rows}")));
    if let Some(reference) = model.against {
        write_jsonl(&sandbox, "reference.jsonl", reference);
        flags += " --against reference.jsonl";
    }
    let (mut rows, mut removed) = (Vec::new(), Vec::new());
    for (row, (text, cuts)) in texts.iter().zip(model.cuts(texts)).enumerate() {
        let mut left = Vec::from_iter(text.chars());
        for cut in &cuts {
            let text = String::from_iter(&left[cut.start..cut.end]);
            let [id, first_id] = [row, cut.first_row].map(|row| (row + 1).to_string());
            removed.push(
                json!({"id": id, "start": cut.start, "end": cut.end, "first_id": first_id, "text": text}),
            );
        }
        cuts.iter().rev().for_each(|cut| drop(left.drain(cut.start..cut.end)));
        let left = String::from_iter(left);
        rows.extend((cuts.is_empty() || has_word(&left)).then(|| json!({"row": row, "text": left})));
    }
    for variant in variants {
        let done = sandbox.ok(&format!("trim rows.jsonl --text text --removed cuts.jsonl {flags} {variant}"));
        for (found, expected) in
            [(objects(&sandbox.read("cuts.jsonl")), &removed), (objects(&done.out), &rows)]
        {
            found
                .iter()
                .zip(expected)
                .for_each(|(found, expected)| assert_eq!(found, expected, "{flags} {variant}"));
            assert_eq!(found.len(), expected.len(), "{flags} {variant}");
        }
    }
    removed.len()
}

#[test]
fn the_cuts_are_those_of_the_model() {
    let mut chance = Chance(23);
    for unit in ["words:1", "words:3", "words:10", "words:13", "line", "paragraph", "sentence"] {
        for (min_docs, has_reference) in [(None, false), (Some(2), false), (None, true), (Some(2), true)] {
            let texts = texts(&mut chance, 300, 30, 0);
            let (reference, own) = texts.split_at(100);
            let (min_words, against) = (1 + chance.below(3), has_reference.then_some(reference));
            let cuts = check(own, &Model { unit, min_words, min_docs, against }, &[""]);
            assert!(cuts > 0 || has_reference, "{unit} {min_docs:?}");
        }
    }
}

/// With this much text, 1 MiB makes the partitions spill and split.
#[test]
fn threads_and_memory_change_no_cut() {
    let mut texts = texts(&mut Chance(5), 1500, 40, 100_000);
    texts.extend(texts.clone());
    for (unit, min_docs) in [("words:2", None), ("words:10", Some(3))] {
        let model = Model { unit, min_words: 3, min_docs, against: None };
        assert!(check(&texts, &model, &["--threads 1 --memory 1M", "--threads 5"]) > 1000);
    }
}

/// Stretches of ASCII are hashed by other code than the rest, and a line of more than 64 KiB in pieces.
#[test]
fn a_line_is_the_same_however_much_of_it_is_ascii() {
    for words in [5, 40, 20_000] {
        let line = |gap: &str, every: usize| -> String {
            (0..words).map(|at| format!("Word{at}{}", if at % every == 0 { gap } else { " " })).collect()
        };
        let texts =
            [line(" ", 1), line("—", 1), line(" — ", 7), line(",  ", 3), line("é ", 7), line(" ", 1) + "x"];
        assert_eq!(
            check(&texts, &Model { unit: "line", min_words: 3, min_docs: None, against: None }, &[""]),
            3
        );
    }
}

/// The windows of a footer are joined before they are stored, but not for a report.
#[test]
fn a_footer_on_many_rows_is_cut_as_the_model_cuts_it() {
    let mut chance = Chance(8);
    let footer = Vec::from_iter((0..40).map(|number| format!("footer{number}")));
    let mut texts = texts(&mut chance, 200, 10, 1000);
    for text in &mut texts {
        *text += &footer[chance.below(4) * 3..40 - chance.below(4) * 3].join(" ");
    }
    for (unit, min_docs) in
        [("words:3", None), ("words:12", None), ("words:12", Some(45)), ("words:3", Some(60))]
    {
        let model = Model { unit, min_words: 3, min_docs, against: None };
        assert!(check(&texts, &model, &["", "--report page.html"]) >= 199);
    }
}

#[test]
fn a_row_of_megabytes_is_cut_like_any_other() {
    let long = texts(&mut Chance(7), 3000, 50, 1000).concat();
    assert!(long.len() > 1 << 20);
    let texts = ["ferry, the fin".into(), long, "The fin; 船码头".repeat(9)];
    let model = Model { unit: "words:11", min_words: 3, min_docs: None, against: None };
    assert!(check(&texts, &model, &["--memory 1M", ""]) > 1000);
}

#[test]
fn thai_is_cut_between_its_words() {
    let sandbox = Sandbox::in_memory();
    sandbox.texts("rows.csv", &["ฉันชอบกินข้าว", "แมวชอบกินข้าวมาก"]);
    assert_eq!(sandbox.ok("trim rows.csv --text text --unit words:2").rows()[1][0], "แมวมาก");
}

fn with_letters() -> Sandbox {
    let sandbox = Sandbox::in_memory();
    sandbox.write(
        "letters.csv",
        "key,body\na,\"Tide is low\nSent from <b>my</b> phone\"\nb,\"Bring a rope\nsent from <b>my</b> phone!\"\n\
         c,Sent from <b>my</b> phone\nd,\n",
    );
    sandbox
}

#[test]
fn a_row_without_a_word_left_is_dropped_and_counted() {
    let sandbox = with_letters();
    let done = sandbox.ok("trim letters.csv --text body --unit line --min-docs 3");
    let done = done
        .says("of 4 rows: 2 changed, 1 dropped with no word left; 3 cuts took 76 of 101 characters (75.25%)");
    assert_eq!(done.rows(), [["a", "Tide is low\n"], ["b", "Bring a rope\n"], ["d", ""]]);
    let kept =
        sandbox.ok("trim letters.csv --text body --unit line --keep-empty").says("2 changed, 0 dropped");
    assert_eq!(kept.rows()[2], ["c", ""]);
}

#[test]
fn the_report_lists_a_footer_once_with_its_counts() {
    let sandbox = Sandbox::in_memory();
    let footer = "You get this <script> mail because you once bought a ticket from our ferry company";
    let texts = Vec::from_iter((0..40).map(|row| format!("letter {row} ends{}. {footer}", row % 4)));
    sandbox.texts("rows.csv", &texts);
    sandbox.ok("trim rows.csv --text text --unit words:10 --report page.html");
    let page = sandbox.read("page.html");
    assert_eq!(page.matches("first cut from id").count(), 1);
    let (counts, passage) =
        (r#"<td class="number">40</td><td class="number">39</td>"#, footer.replace('<', "&lt;"));
    assert!(
        page.contains(&format!(r#"{counts}<td><div dir="auto">{}</div>"#, passage.replace('>', "&gt;"))),
        "{page}"
    );
}

#[test]
fn a_reference_is_a_file_or_an_index_and_its_short_items_are_told() {
    let sandbox = with_letters();
    sandbox.write(
        "test.csv",
        "key,question\nq1,Who was sent from <b>my</b> phone?\nq2,Bring a rope\nq3,Is the tide\n",
    );
    sandbox.ok("ingest test.idx test.csv --id key");
    for against in ["test.csv", "test.csv --against-text question", "test.idx"] {
        let command = format!("trim letters.csv --text body --id key --removed cuts.csv --against {against}");
        sandbox
            .ok(&format!("{command} --unit words:6"))
            .says("2 of 3 items are shorter than one passage of 6 words, and cannot be found in a longer text (id q2, q3)")
            .says("--unit words:3 finds even the shortest");
        assert!(sandbox.read("cuts.csv").starts_with("id,start,end,first_id,text\na,12,37,q1,Sent from"));
        assert!(!sandbox.ok(&format!("{command} --unit words:3")).err.contains("shorter"));
        assert!(sandbox.read("cuts.csv").contains("b,0,39,q2,"));
    }
    sandbox.write("empty.csv", "body\n");
    sandbox.ok("trim letters.csv --text body --against empty.csv").says("in --against, there are no rows");
}

#[test]
fn options_that_cannot_work_are_refused_and_nothing_is_lost() {
    let sandbox = with_letters();
    sandbox.shell("cp letters.csv test.csv; simidx ingest both.idx letters.csv --text key,body");
    let letters = sandbox.read("letters.csv");
    for (flags, message) in [
        ("letters.csv --text key,body", "name one column or one path"),
        ("both.idx", "name with --text one"),
        ("both.idx --limit 1", "is an index"),
        ("letters.csv --unit words:0", "N from 1"),
        ("letters.csv --min-words 2", "choose one with --unit"),
        ("letters.csv --min-docs 1", "use 2 or more"),
        ("- --against -", "only once"),
        ("letters.csv --removed letters.csv", "would destroy the input"),
        ("letters.csv --report letters.csv", "would destroy the input"),
        ("letters.csv --against test.csv -o test.csv", "would destroy the input"),
    ] {
        sandbox.exits(2, &format!("trim {flags}")).says(message);
    }
    assert_eq!([sandbox.read("letters.csv"), sandbox.read("test.csv")], [letters.as_str(); 2]);
    assert_eq!(sandbox.ok("trim both.idx --text body --unit line").rows().len(), 3);
}

/// The counts are those of a separate brute-force implementation in Python.
#[test]
#[ignore = "needs the real data; set SIMIDX_DATA"]
fn real_files_have_the_cuts_of_brute_force() {
    for (flags, cuts) in [
        ("stack_questions.csv --text Body", "9 cuts took 5,567 of"),
        ("stack_questions.csv --text Body --unit words:12", "80 cuts took 13,373 of"),
        ("stack_questions.csv --text Body --unit line", "171 cuts took 7,083 of"),
        ("stack_questions.csv --text Body --unit line --min-docs 3", "101 cuts took 1,898 of"),
        ("amazon_books.csv --text review/text", "16 cuts took 10,003 of"),
    ] {
        Sandbox::with_data().ok(&format!("trim {flags}")).says(cuts);
    }
}
