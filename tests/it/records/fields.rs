//! Fields, kinds, rules, models and labels.

use std::collections::BTreeSet;

use simidx::{
    Error, FieldLinkOptions, Index, IngestOptions, JobControl, Records, ResolveOptions, Rows, Settings, Value,
};

use super::{column, customers, header, pairs_within, position, sandbox_with};
use crate::support::Sandbox;

#[test]
fn resolve_writes_every_row_once_and_scores_as_a_count_by_hand_does() {
    let rows = customers(400);
    let sandbox = sandbox_with(&rows);
    let done = sandbox.ok("resolve all.csv --id id").says("phone:code, born:date");
    assert_eq!(header(&done), "id,entity,confidence");
    assert!(column(&done, 0).iter().map(|id| position(id)).eq(0..400));
    let (entities, mut highest) = (column(&done, 1), 0);
    for (entity, confidence) in entities.iter().zip(column(&done, 2)) {
        assert!(entity.parse::<u32>().unwrap() <= highest + 1, "numbers go by first appearance");
        highest = highest.max(entity.parse().unwrap());
        assert_eq!(confidence.is_empty(), entities.iter().filter(|other| *other == entity).count() == 1);
    }

    let (found, wanted) =
        (pairs_within(&entities), pairs_within(&Vec::from_iter(rows.iter().map(|row| row.entity))));
    let right = found.intersection(&wanted).count();
    assert!(
        right * 100 >= 95 * found.len().max(wanted.len()),
        "{right} of {} and {}",
        found.len(),
        wanted.len()
    );
    let labels = rows.iter().enumerate().map(|(row, it)| format!("c{row},{}\n", it.entity));
    sandbox.write("entities.csv", format!("id,entity\n{}", String::from_iter(labels)));
    sandbox.write("pairs.csv", String::from_iter(wanted.iter().map(|(a, b)| format!("c{a},c{b}\n"))));
    for labels in ["entities.csv", "pairs.csv"] {
        let scores = sandbox
            .ok(&format!("resolve all.csv --id id --truth {labels}"))
            .says("at threshold 0.5: F1")
            .rows();
        assert_eq!(scores.len(), 1);
        assert_eq!(scores[0][1..3], [found.len(), right].map(|count| count.to_string()));
        assert_eq!(scores[0][4], format!("{:.6}", right as f64 / wanted.len() as f64));
    }
}

#[test]
fn formats_an_index_and_a_saved_model_give_the_same_entities() {
    let sandbox = sandbox_with(&customers(200));
    let expected = sandbox.ok("resolve all.csv --id id --save-model model.json").out;
    sandbox.write("gaps.csv", sandbox.read("all.csv").replace(",,", ",NA,"));
    sandbox.shell(
        "simidx resolve all.csv --id id --mark -o marked.jsonl
         sed -E 's/,\"entity\".*/}/; s/:\"\"/:null/' marked.jsonl > all.jsonl
         simidx ingest i all.jsonl --id id --text name
         simidx dedup i --within id -o all.parquet",
    );
    assert!(sandbox.read("all.jsonl").contains(":null"));
    for input in ["gaps.csv --id id", "all.jsonl --id id", "all.parquet --id id", "i", "i --model model.json"]
    {
        assert_eq!(sandbox.ok(&format!("resolve {input} --threads 1")).out, expected, "{input}");
    }
    assert_eq!(sandbox.shell("simidx resolve - --id id < all.csv").out, expected);
}

#[test]
fn a_model_brings_its_fields_and_is_refused_for_others() {
    let sandbox = sandbox_with(&customers(120));
    let learnt = sandbox.ok("link left.csv right.csv --id id --fields name,phone:exact --save-model m.json");
    assert_eq!(
        sandbox.ok("link left.csv right.csv --id id --model m.json").says("phone:exact").out,
        learnt.out
    );
    sandbox
        .exits(2, "resolve all.csv --model m.json --fields name,born")
        .says("was learnt for the fields name:");
    sandbox.write("other.csv", "name,city\na,b\n");
    sandbox
        .exits(1, "resolve other.csv --model m.json")
        .says("\"phone\", a field that --model was learnt for");
    sandbox
        .exits(1, "resolve all.csv --model other.csv")
        .says("other.csv: not a model that --save-model wrote");
}

#[test]
fn link_gives_each_left_row_its_match() {
    let rows = customers(300);
    let sandbox = sandbox_with(&rows);
    sandbox.write(
        "left.csv",
        sandbox.read("left.csv") + "c999,quite another,9 nowhere lane,555-1,2020-02-02,east\n",
    );
    sandbox.write("theirs.csv", sandbox.read("right.csv").replacen("id,name", "key,client", 1));
    let link = "link left.csv theirs.csv --id id --right-id key --fields name=client,all";
    let done = sandbox.ok(&format!("{link} --show why,client")).says("name=client:name");
    assert_eq!(header(&done), "id_left,id_right,confidence,why,client_left,client_right");
    let mut links = done.rows();
    assert_eq!(links.pop().unwrap(), ["c999", "", "", "", "", ""]);
    let is_right = |link: &&Vec<String>| link[1] == format!("c{}", rows[position(&link[0])].entity);
    let (right, found) =
        (links.iter().filter(is_right).count(), links.iter().filter(|it| !it[1].is_empty()).count());
    assert!(
        right * 100 >= 95 * found && found * 100 >= 95 * links.len(),
        "{right} of {found} of {}",
        links.len()
    );
    for link in links.iter().filter(is_right) {
        assert!(link[3].starts_with("name=client ") && link[3].contains(", street "), "{link:?}");
        assert_eq!(link[3].contains("phone"), !rows[position(&link[0])].values[2].is_empty());
        assert_eq!(link[5], rows[position(&link[1])].values[0]);
    }

    let unique = column(&sandbox.ok(&format!("{link} --one-to-one --matched")), 1);
    assert!(
        unique.len() > 40
            && BTreeSet::from_iter(&unique).len() == unique.len()
            && !unique.contains(&String::new())
    );
    sandbox.write(
        "truth.csv",
        String::from_iter(links.iter().map(|it| format!("{},c{}\n", it[0], rows[position(&it[0])].entity))),
    );
    let scores = sandbox.ok(&format!("{link} --truth truth.csv")).rows();
    assert_eq!(scores[0][2], links.iter().filter(is_right).count().to_string());

    let reversed = sandbox.ok("link right.csv left.csv --id id --fields all --top 2 --matched");
    let counts = Vec::from_iter(column(&reversed, 0).chunk_by(|a, b| a == b).map(<[_]>::len));
    assert_eq!(counts.iter().max(), Some(&2));
    sandbox.ok("ingest i right.csv --id id --text name");
    let plain = sandbox.ok("link left.csv right.csv --id id --fields all").out;
    assert_eq!(sandbox.ok("link left.csv i --id id --fields all").out, plain);
}

#[test]
fn a_page_has_the_counts_the_weights_and_examples() {
    let sandbox = sandbox_with(&customers(120));
    sandbox.write("all.csv", sandbox.read("all.csv").replace("road", "<road>"));
    let entities =
        BTreeSet::from_iter(column(&sandbox.ok("resolve all.csv --id id --report page.html"), 1)).len();
    let page = sandbox.read("page.html");
    assert!(page.contains("Entities of") && page.contains(&format!(">{entities}<")) && page.contains("born"));
    assert!(page.contains("&lt;road") && !page.contains("<road"));
    sandbox.ok("link left.csv right.csv --id id --fields all --report page.html");
    assert!(
        sandbox.read("page.html").contains("with a match")
            && sandbox.read("page.html").contains(", street +")
    );
}

#[test]
fn no_entity_or_link_breaks_a_rule() {
    let rows = customers(300);
    let sandbox = sandbox_with(&rows);
    let value = |row: usize, field: usize| rows[row].values[field].as_str();
    let joined =
        |flags: &str| pairs_within(&column(&sandbox.ok(&format!("resolve all.csv --id id {flags}")), 1));
    for (rule, are_equal) in
        [("--within shop", true), ("--unless-differs shop", true), ("--across shop", false)]
    {
        let pairs = joined(&format!("--fields name,street,phone,born {rule}"));
        assert!(
            pairs.len() > 30 && pairs.iter().all(|&(a, b)| (value(a, 4) == value(b, 4)) == are_equal),
            "{rule}"
        );
    }
    assert!(
        joined("--unless-differs phone")
            .iter()
            .any(|&(a, b)| value(a, 2).is_empty() != value(b, 2).is_empty())
    );

    sandbox.write("theirs.csv", sandbox.read("right.csv").replacen("shop", "store", 1));
    let links =
        sandbox.ok("link left.csv theirs.csv --id id --fields all --matched --within shop=store").rows();
    assert!(
        links.len() > 30 && links.iter().all(|it| value(position(&it[0]), 4) == value(position(&it[1]), 4))
    );
    sandbox
        .exits(1, "link left.csv theirs.csv --fields all --within store")
        .says("left.csv: there is no column \"store\"");
}

#[test]
fn same_numbers_parts_sizes_and_lets_prices_drift() {
    let sandbox = Sandbox::new();
    let phones = "Galaxy Prime Ultra phone 128GB,199.5\nGalaxy Prime Ultra phone 256GB,199.5\nGalaxy Prime Ultra phone 128 GB,199.6\n";
    sandbox.write("a.csv", format!("title,price\n{phones}kettle,20\nlamp,35\n"));
    // So low that only the rule can part the two sizes.
    let entities = |flags: &str| column(&sandbox.ok(&format!("resolve a.csv --threshold 0.001 {flags}")), 1);
    assert_eq!(entities(""), ["1", "1", "1", "2", "3"]);
    assert_eq!(entities("--same-numbers"), ["1", "2", "1", "3", "4"]);
}

#[test]
fn small_and_odd_tables_get_an_answer_and_a_warning() {
    let sandbox = Sandbox::new();
    sandbox.write("none.csv", "id,name\n");
    assert_eq!(sandbox.ok("resolve none.csv --id id").out, "id,entity,confidence\n");
    assert_eq!(sandbox.ok("resolve none.csv --id id --merge").out, "entity,rows,id,name\n");
    sandbox.write(
        "few.csv",
        "id,a:b,born,note\n1,Ann Lee,1990-01-02,\n2,Bo Chan,soon,\n3,Cy Dunn,1971-11-30,\n",
    );
    let done =
        sandbox.ok("resolve few.csv --fields all,a:b:name,born:date").says("too few matches to learn from");
    let done = done.says(
        "in \"born\", 1 value that is no date was compared as text; the first is \"soon\", of the id \"2\"",
    );
    let done =
        done.says("no row of few.csv has a value of \"note\"").says("if it holds the ids, give --id id");
    assert_eq!(column(&done, 1), ["1", "2", "3"]);
    assert_eq!(sandbox.ok("link few.csv none.csv --id id --fields a:b=name").out.lines().count(), 4);

    let person = |name: &str, zip: &str| format!("{{\"who\":{{\"name\":\"{name}\"}},\"zip\":{zip}}}\n");
    sandbox.write(
        "nested.jsonl",
        person("Ann Lee", "60601") + &person("Bo Chan", "null") + &person("Ann Lee", "60601.0"),
    );
    let done = sandbox.ok("resolve nested.jsonl --fields who.name,zip --show text");
    assert_eq!(column(&done, 3), ["Ann Lee | 60601", "Bo Chan", "Ann Lee | 60601"]);
}

#[test]
fn mistakes_are_named_with_their_remedies() {
    let sandbox = sandbox_with(&customers(20));
    sandbox.write("other.csv", "id,x\n1,2\n");
    sandbox.ok("ingest i all.csv --id id --text name");
    for (code, command, message) in [
        (
            1,
            "resolve all.csv --fields nam",
            "no column \"nam\" for --fields; the columns are \"id\", \"name\"",
        ),
        (
            2,
            "resolve all.csv --fields name:person",
            "\"person\" is not a kind of field; use one of text, name",
        ),
        (2, "resolve all.csv --fields name,NAME", "names \"name\" twice"),
        (2, "resolve all.csv --fields name=street", "has both"),
        (2, "resolve all.csv --text name", "name them in --fields"),
        (2, "resolve all.csv --show shared", "use why, text, source, or a column"),
        (2, "resolve all.csv --threshold 2", "--threshold 2 is no confidence"),
        (2, "resolve all.csv --mark --merge", "choose one"),
        (2, "resolve all.csv --take name=last", "add --merge"),
        (2, "resolve all.csv --merge --take name=best", "use first, last"),
        (2, "resolve all.csv --review-size 3", "add --review FILE"),
        (2, "resolve all.csv -o all.csv", "would destroy the input"),
        (2, "resolve all.csv --save-model all.csv", "would destroy the input"),
        (2, "resolve all.csv --review other.csv --verdicts other.csv", "would destroy the input"),
        (2, "resolve all.csv --previous other.csv --review other.csv", "would destroy the input"),
        (2, "resolve i --id id", "i is an index"),
        (1, "link all.csv other.csv --fields name", "other.csv: there is no column \"name\""),
        (2, "link all.csv other.csv --id id --fields all", "no column in common"),
        (2, "link all.csv all.csv --fields all --preset names", "for comparing texts, not fields"),
        (2, "link all.csv all.csv --fields all --estimate", "--estimate is for comparing texts"),
        (2, "link all.csv all.csv --text name --review r.csv", "name the columns in --fields"),
    ] {
        sandbox.exits(code, command).says(message);
    }
}

#[test]
fn rows_that_do_not_fit_are_refused_with_the_memory_that_they_need() {
    let sandbox = sandbox_with(&customers(1500));
    let refusal = sandbox
        .exits(2, "resolve all.csv --id id --memory 1M -o out.csv")
        .says("1,500 rows of 5 fields need");
    assert!(!sandbox.path("out.csv").exists());
    let advised = refusal.err.split("give --memory ").nth(1).unwrap().split(',').next().unwrap();
    assert_eq!(sandbox.ok(&format!("resolve all.csv --id id --memory {advised}")).rows().len(), 1500);
}

#[test]
fn the_library_gives_the_command_s_rows() {
    let sandbox = sandbox_with(&customers(80));
    let mut reading = IngestOptions::default();
    reading.id = Some("id".into());
    let [all, left] = ["all.csv", "left.csv"].map(|name| Records::files(&[sandbox.path(name)], &reading));
    let (entities, summary) =
        Rows::collect(|output| all.resolve(&ResolveOptions::default(), &output)).unwrap();
    let printed = column(&sandbox.ok("resolve all.csv --id id"), 1);
    assert!(
        entities
            .rows
            .iter()
            .zip(&printed)
            .all(|(row, entity)| row[1] == Value::Integer(entity.parse().unwrap()))
    );
    assert_eq!((summary.rows, summary.counts["entities"]), (80, BTreeSet::from_iter(printed).len() as u64));

    let index = Index::temporary(&Settings::default()).unwrap();
    reading.text = vec!["name".into()];
    index.ingest(&[sandbox.path("right.csv")], &reading).unwrap();
    let (links, _) =
        Rows::collect(|output| left.link(&index.records(), &FieldLinkOptions::default(), &output)).unwrap();
    let printed = column(&sandbox.ok("link left.csv right.csv --id id --fields all"), 1);
    let cell = |id: String| if id.is_empty() { Value::Missing } else { Value::Text(id) };
    assert!(links.rows.iter().map(|row| row[1].clone()).eq(printed.into_iter().map(cell)));

    let control = JobControl::default();
    control.cancel();
    let stopped =
        Rows::collect(|output| all.with_control(&control).resolve(&ResolveOptions::default(), &output));
    assert!(matches!(stopped, Err(Error::Interrupted)));
}
