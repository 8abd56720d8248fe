//! `filter`, against brute force.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Stdio};

use simidx::{Amount, FilterOptions, Index, Method, Metric, Shingle};

use crate::answers::search;
use crate::brute_force;
use crate::support::{Done, Sandbox, corpus};

/// For each text from `first` on, its best match among those before it and, if `adding`, those that have passed: the
/// id that the match has then, and its score.
fn verdicts(
    pairs: &[(usize, usize, f64)],
    first: usize,
    count: usize,
    adding: bool,
) -> Vec<Option<(String, f64)>> {
    let mut kept: Vec<usize> = (0..first).collect();
    let judge = |text: usize| {
        // The pairs come most similar first.
        let best = pairs
            .iter()
            .find_map(|&(a, b, score)| Some((kept.binary_search(&a).ok().filter(|_| b == text)?, score)));
        kept.extend((adding && best.is_none()).then_some(text));
        best.map(|(position, score)| ((position + 1).to_string(), score))
    };
    (first..count).map(judge).collect()
}

#[test]
fn verdicts_are_those_of_brute_force_in_bulk_and_one_by_one() {
    let texts = corpus(16, 700);
    let texts = Vec::from_iter(texts.iter().map(String::as_str));
    for (metric, first, adding, at_once) in [
        (Metric::Jaccard, 0, true, 700),
        (Metric::Jaccard, 200, true, 500),
        (Metric::Jaccard, 200, true, 7),
        (Metric::Jaccard, 200, false, 500),
        (Metric::Cosine, 0, true, 700),
        (Metric::Cosine, 200, true, 500),
    ] {
        let mut settings = brute_force::settings(Shingle::Words(1), metric, 0.6);
        settings.recall = 0.999_999;
        let expected = verdicts(&brute_force::pairs(&settings, &texts, 0.6), first, texts.len(), adding);
        assert!(expected.iter().flatten().count() > 50);
        for method in [Method::Lsh, Method::Exact] {
            let sandbox = Sandbox::new();
            let index = Index::create(sandbox.path("i"), &settings).unwrap();
            index.add(&texts[..first]).unwrap();
            let mut options = FilterOptions::default();
            (options.add, options.search) = (adding, search(0.6, method));
            let found =
                texts[first..].chunks(at_once).flat_map(|texts| index.filter_texts(texts, &options).unwrap());
            let found = Vec::from_iter(found.map(|best| best.map(|it| (it.id, it.similarity))));
            assert_eq!(found, expected, "{metric} {first} {adding} {at_once} {method:?}");
            let passed = expected.iter().filter(|best| adding && best.is_none()).count();
            assert_eq!(index.stats().documents as usize, first + passed);
            index.check().unwrap();
        }
    }
}

#[test]
fn on_an_empty_index_it_keeps_what_dedup_does_and_a_second_run_keeps_nothing_new() {
    let sandbox = Sandbox::new();
    let texts = Vec::from_iter(corpus(17, 5000).into_iter().filter(|text| !text.is_empty()));
    sandbox.texts("a.csv", &texts[..2000]);
    sandbox.texts("b.csv", &texts[2000..]);
    for settings in ["", "--preset questions", "--preset catalog", "--threshold 0.6 --memory 4M"] {
        sandbox.shell(&format!("rm -rf all new; simidx ingest all a.csv b.csv --text text {settings}"));
        let filtered =
            sandbox.ok(&format!("filter new a.csv b.csv --add --text text {settings}")).says("as batch 1");
        assert!(filtered.out == sandbox.ok("dedup all").out, "{settings}");
        assert_eq!(sandbox.stat("new", "documents") as usize, filtered.rows().len());
    }
    assert_eq!(sandbox.ok("filter new a.csv b.csv --add").out, "text,other\n");
}

const TESTS: &str = "key,text\nt1,one two three four five\nt2,one two three four six\n";
const TRAINING: &str = "n,key,text\n7,a,\"=1, unlike any\"\n8,b,two three four six seven\n9,c,\n";

#[test]
fn it_subtracts_every_test_row_even_one_that_resembles_another() {
    let sandbox = Sandbox::new();
    sandbox.write("tests.csv", TESTS);
    sandbox.write("train.csv", TRAINING);
    sandbox.ok("ingest i tests.csv --id key --shingle words:1 --threshold 0.6");
    let before = sandbox.files("i");
    let done = sandbox
        .ok("filter i train.csv --id key --removed r.csv")
        .says("of 3 rows: 2 without a match, 1 with");
    assert_eq!(done.out, "n,key,text\n7,a,\"=1, unlike any\"\n9,c,\n");
    assert_eq!(sandbox.read("r.csv"), "row,id,similarity\nb,t2,0.666667\n");
    assert_eq!(
        sandbox.ok("filter i train.csv --id n --invert --removed r.csv").rows(),
        [["8", "b", "two three four six seven"]]
    );
    assert_eq!(sandbox.read("r.csv"), "row,id,similarity\n7,,\n9,,\n");
    sandbox.write("lines.txt", "nothing, \"alike\"\r\n\nTwo three four six seven");
    assert_eq!(
        sandbox.ok("filter i lines.txt lines.txt --lines --removed r.csv").out,
        "nothing, \"alike\"\n\n".repeat(2)
    );
    assert_eq!(sandbox.read("r.csv"), "row,id,similarity\n3,t2,0.666667\n6,t2,0.666667\n");
    assert!(sandbox.files("i") == before);

    sandbox.write("more.csv", "key,text\nx,seven eight nine\ny,seven eight nine ten\n");
    sandbox.ok("filter i more.csv --add -o new.csv --removed r.csv");
    assert_eq!(sandbox.read("r.csv"), "row,id,similarity\ny,x,0.750000\n");
    assert_eq!(sandbox.ok("filter i tests.csv more.csv --since 1").rows().len(), 2);
    sandbox.write("again.csv", "key,text\nt3,one two three four five\n");
    for output in ["", "-o new.csv"] {
        sandbox.shell("rm -rf copy; simidx backup i copy");
        sandbox.ok(&format!("filter copy again.csv --add {output}")).says("0 without a match");
        sandbox.ok(&format!("filter copy again.csv --add --since 1 {output}")).says("1 added as batch 3");
    }
}

#[test]
fn wrong_use_is_explained_and_adds_nothing() {
    let sandbox = Sandbox::new();
    sandbox.write("tests.csv", TESTS);
    sandbox.write("clash.csv", "key,text\nnew,alpha beta\nt1,gamma delta\n");
    sandbox.exits(1, "filter i tests.csv").says("or --add");
    sandbox.exits(1, "filter i tests.csv --add --text body").says("no column \"body\"");
    assert!(!sandbox.path("i").exists());
    sandbox.ok("ingest i tests.csv --id key");
    sandbox.exits(2, "filter i tests.csv --preset catalog").says("fixed when it was created");
    sandbox.exits(2, "filter i tests.csv --add --lines").says("documents have ids");
    sandbox.exits(2, "filter i tests.csv -o a.csv --removed ./a.csv").says("give each its own");
    sandbox.exits(1, "filter i clash.csv --add -o a.csv").says("clash.csv, line 3: the id \"t1\" is taken");
    assert!(!sandbox.path("a.csv").exists() && sandbox.stat("i", "documents") == 2);
}

/// A filter that is spoken to a line at a time. It hangs if an answer waits for the next line.
struct Conversation(Child, BufReader<ChildStdout>);

impl Conversation {
    fn start(sandbox: &Sandbox, arguments: &str) -> Conversation {
        let mut command = sandbox.command(arguments);
        let mut child =
            command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let answers = BufReader::new(child.stdout.take().unwrap());
        Conversation(child, answers)
    }

    fn say(&mut self, line: impl AsRef<[u8]>) -> &mut Conversation {
        self.0.stdin.as_ref().unwrap().write_all(&[line.as_ref(), b"\n"].concat()).unwrap();
        self
    }

    #[track_caller]
    fn hear(&mut self, expected: &str) -> &mut Conversation {
        let mut line = String::new();
        self.1.read_line(&mut line).unwrap();
        assert_eq!(line, format!("{expected}\n"));
        self
    }

    fn end(self) -> Done {
        let done = Done::from(self.0.wait_with_output().unwrap());
        assert_eq!((done.code, self.1.lines().count()), (Some(0), 0), "{}", done.err);
        done
    }
}

#[test]
fn a_pipe_is_answered_a_line_at_a_time_in_its_own_format() {
    let sandbox = Sandbox::new();
    let mut lines = Conversation::start(&sandbox, "filter i - --lines --add --removed r.csv");
    lines.say("the disk is full").hear("the disk is full").say("The disk is full").say("café").hear("café");
    assert_eq!(sandbox.read("r.csv"), "row,id,similarity\n2,1,1.000000\n");
    assert_eq!(sandbox.ok("query i --id 1 --threshold 0").code, Some(0));
    lines.end().says("2 added as batch 1");

    let mut table = Conversation::start(&sandbox, "filter i - --text body");
    table
        .say("n,body")
        .hear("n,body")
        .say("1,the disk is full")
        .say("2,\"two\nlines\"")
        .hear("2,\"two")
        .hear("lines\"");
    table.say(b"3,d\xe9j\xe0 vu").hear("3,déjà vu").say(b"4,caf\xe9").say("5,last").hear("5,last");
    table.end().says("windows-1252");

    let mut guessed = Conversation::start(&sandbox, "filter i - --invert");
    guessed.say("n,body");
    std::thread::sleep(std::time::Duration::from_millis(300));
    guessed.say("1,the disk is full").hear("n,body").hear("1,the disk is full");
    guessed.end();

    let mut json = Conversation::start(&sandbox, "filter i - --add");
    json.say(r#"{"text":"a new one"}"#).hear(r#"{"text":"a new one"}"#).say(r#"{"text":"A new one"}"#);
    json.say(r#"{"text":"another"}"#).hear(r#"{"text":"another"}"#);
    json.end().says("2 added as batch 2");
}

#[test]
fn on_a_pipe_the_statistics_count_the_row_itself() {
    let sandbox = Sandbox::new();
    let mut lines = Conversation::start(&sandbox, "filter i - --lines --add --preset catalog");
    // Were its new words left out, the last would be all "red", and match the first.
    for line in ["red apple", "green pear", "blue plum", "red bicycle stolen yesterday evening"] {
        lines.say(line).hear(line);
    }
    lines.say("apple, red");
    lines.end().says("4 without a match, 1 with one");
}

/// The list of removed rows, when the first 30 are in the index and the others come through a pipe.
fn removed_from_a_pipe(rows: &[(usize, String)], settings: &str, memory: &str) -> String {
    let sandbox = Sandbox::in_memory();
    let lines = Vec::from_iter(rows.iter().map(|(key, text)| format!("{key},{text}")));
    sandbox.write("first.csv", format!("key,text\n{}\n", lines[..30].join("\n")));
    sandbox.ok(&format!("ingest i first.csv --id key --text text --shingle words:1 {settings}"));
    let arguments = format!("filter i - --add --on-conflict replace --removed r.csv --memory {memory}");
    let mut pipe = Conversation::start(&sandbox, &arguments);
    pipe.say("key,text").hear("key,text").say(lines[30..].join("\n"));
    drop(pipe.0.stdin.take());
    std::io::copy(&mut pipe.1, &mut std::io::sink()).unwrap();
    pipe.end().says("in place of a document");
    sandbox.read("r.csv")
}

#[test]
fn on_a_pipe_the_statistics_follow_the_rows_that_are_added_and_replaced() {
    let texts = corpus(18, 260).into_iter().filter(|text| !text.is_empty());
    let rows = Vec::from_iter((0..170).cycle().zip(texts));
    let cosine = brute_force::settings(Shingle::Words(1), Metric::Cosine, 0.5);
    let mut filtered = brute_force::settings(Shingle::Words(1), Metric::Jaccard, 0.5);
    (filtered.min_df, filtered.max_df) = (Some(Amount::Count(2)), Some(Amount::Fraction(0.0625)));
    for (settings, flags) in [(cosine, "--metric cosine"), (filtered, "--min-df 2 --max-df 0.0625")] {
        let (mut kept, mut expected) = (rows[..30].to_vec(), "row,id,similarity\n".to_owned());
        for row in &rows[30..] {
            let vectors =
                brute_force::vectors(&settings, &Vec::from_iter(kept.iter().chain([row]).map(|it| &it.1)));
            let score =
                |at: usize| brute_force::similarity(settings.metric, &vectors[at], &vectors[kept.len()]);
            let matches = (0..kept.len()).filter(|&at| score(at) >= 0.5 - 1e-9);
            match matches.min_by_key(|&at| (-1e6 * score(at)).round() as i64) {
                Some(at) => expected += &format!("{},{},{:.6}\n", row.0, kept[at].0, score(at)),
                None => {
                    kept.retain(|it| it.0 != row.0);
                    kept.push(row.clone());
                }
            }
        }
        assert!(expected.lines().count() > 40);
        // With less memory the cache is emptied at times, and with still less the terms stop fitting.
        for memory in ["1G", "3M", "2M"] {
            let removed = removed_from_a_pipe(&rows, &format!("--threshold 0.5 {flags}"), memory);
            assert_eq!(removed, expected, "{flags}, {memory}");
        }
    }
    // The terms soon outgrow the least memory, and each row then reads the whole vocabulary from the index.
    let vocabulary = "--threshold 0.5 --vocabulary 300 --max-df 4";
    let [in_memory, stored] = ["1G", "1M"].map(|memory| removed_from_a_pipe(&rows, vocabulary, memory));
    assert!(in_memory == stored && stored.lines().count() > 10);
}

#[test]
fn a_row_is_out_before_it_is_committed() {
    let sandbox = Sandbox::new();
    sandbox.write("first.txt", "to begin with\n");
    sandbox.write("rows.txt", "alpha one\nbeta two\ngamma three\n");
    for (point, written, added) in [("committing", 2, 1), ("committed", 2, 2)] {
        sandbox.shell("rm -rf i; simidx ingest i first.txt --lines");
        let mut command = sandbox.command("filter i rows.txt --lines --add");
        let killed =
            Done::from(command.env("FAILPOINTS", format!("{point}=1*off->return(kill)")).output().unwrap());
        assert_eq!((killed.out.lines().count(), sandbox.stat("i", "documents")), (written, 1 + added));
        assert_eq!(sandbox.ok("filter i rows.txt --lines --add").out.lines().count() as u64, 3 - added);
    }
}
