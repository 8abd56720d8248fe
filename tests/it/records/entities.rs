//! Marked rows, merged rows, and numbers that last.

use std::collections::BTreeMap;

use super::{column, customers, header, sandbox_with, write_customers};
use crate::support::Sandbox;

/// Verdicts and a rule settle the entities: rows 1, 2 and 4 are one, and the others are alone.
const SETTLED: &str = "--id id --fields name --within id --verdicts same.csv";

fn with_rows(name: &str, rows: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write(name, rows);
    sandbox.write("same.csv", "id_a,id_b,verdict\n1,2,yes\n2,4,yes\n");
    sandbox
}

#[test]
fn marked_rows_are_the_rows_as_they_came() {
    let sandbox = sandbox_with(&customers(60));
    let (rows, plain) = (sandbox.read("all.csv"), sandbox.ok("resolve all.csv --id id").out);
    sandbox.ok("resolve all.csv --id id --mark -o all.csv");
    let expected = rows
        .lines()
        .zip(plain.lines())
        .map(|(row, result)| format!("{row},{}\n", result.split_once(',').unwrap().1));
    assert_eq!(sandbox.read("all.csv"), String::from_iter(expected));
}

#[test]
fn each_rule_takes_its_value() {
    let rows = "id,name,amount,seen\n1,Ann,\"$1,050.50\",3/1/2024\n2,Ann Marie Lee,9,25/2/2024\n3,Bo,NA,\n4,Ann Lee,200.25,2023-12-31\n";
    let sandbox = with_rows("a.csv", &format!("{rows}5,NA,,soon\n6,Ann Lee,,\n7,,,\n"));
    sandbox.write("same.csv", sandbox.read("same.csv") + "4,6,yes\n6,7,yes\n");
    let merge = |take: &str| sandbox.ok(&format!("resolve a.csv {SETTLED} --merge {take}"));
    let merged = "entity,rows,id,name,amount,seen\n1,5,1,Ann Lee,\"$1,050.50\",3/1/2024\n2,1,3,Bo,NA,\n3,1,5,NA,,soon\n";
    assert_eq!(merge("").out, merged);
    for (rule, place, value) in [
        ("id=all", 2, "1; 2; 4; 6; 7"),
        ("name=all", 3, "Ann; Ann Marie Lee; Ann Lee"),
        ("name=first", 3, "Ann"),
        ("name=longest", 3, "Ann Marie Lee"),
        ("name=max", 3, "Ann Marie Lee"),
        ("name=latest:seen", 3, "Ann Marie Lee"),
        ("amount=last", 4, "200.25"),
        ("amount=max", 4, "$1,050.50"),
        ("amount=min", 4, "9"),
        ("amount=sum", 4, "1259.75"),
        ("seen=max", 5, "25/2/2024"),
        ("seen=min", 5, "2023-12-31"),
    ] {
        assert_eq!(column(&merge(&format!("--take {rule}")), place)[0], value, "{rule}");
    }
    merge("--take name=latest:seen")
        .says("ranks last 1 value of \"seen\" that it cannot read as a date; the first is \"soon\"");
    for (code, rule, message) in [
        (2, "name=sum", "cannot sum \"name\""),
        (2, "amount=latest:name", "needs dates in \"name\""),
        (2, "name=first,NAME=last", "two rules"),
        (1, "name=latest:when", "no column \"when\" for --take"),
    ] {
        sandbox.exits(code, &format!("resolve a.csv {SETTLED} --merge --take {rule}")).says(message);
    }
}

#[test]
fn merged_rows_keep_their_types() {
    let rows = r#"{"id":1,"name":"Ann","zip":"007","paid":0.1,"visits":2,"vip":null,"tags":["a"]}
{"id":2,"name":"Ann","zip":null,"paid":0.2,"visits":3,"vip":true,"tags":["a","b"]}
{"id":3,"name":"Bo","zip":"NA","paid":null,"visits":9007199254740993,"vip":false,"tags":null}
{"id":4,"name":"Anne","visits":5}
"#;
    let merged = r#"{"entity":1,"rows":3,"id":1,"name":"Ann","zip":"007","paid":0.3,"visits":10,"vip":true,"tags":["a","b"]}
{"entity":2,"rows":1,"id":3,"name":"Bo","zip":"NA","paid":null,"visits":9007199254740993,"vip":false,"tags":null}
"#;
    let sandbox = with_rows("a.jsonl", rows);
    let as_json =
        |file: &str| sandbox.ok(&format!("dedup {file} --text name --within id --format jsonl")).out;
    let merge = |input: &str, output: &str| {
        sandbox.ok(&format!(
            "resolve {input} {SETTLED} --merge --take paid=sum,visits=sum,tags=longest -o {output}"
        ))
    };
    sandbox.ok("dedup a.jsonl --text name --within id -o a.parquet");
    for input in ["a.jsonl", "a.parquet"] {
        merge(input, "merged.jsonl");
        assert_eq!(sandbox.read("merged.jsonl"), merged, "{input}");
        merge(input, "merged.parquet");
        assert_eq!(as_json("merged.parquet"), merged, "{input}");
    }

    sandbox.write("a.jsonl", rows.replace("\"visits\":5", "\"visits\":9223372036854775807"));
    sandbox
        .exits(2, &format!("resolve a.jsonl {SETTLED} --merge --take visits=sum -o b.parquet"))
        .says("too large");
}

#[test]
fn files_with_different_columns_merge_into_all_of_them() {
    let sandbox = with_rows("a.csv", "id,name,phone\n1,Ann,555\n3,Bo,\n");
    sandbox
        .write("b.jsonl", "{\"Name\":\"Ann\",\"id\":2,\"age\":30}\n{\"Name\":\"Ann\",\"id\":4,\"age\":31}\n");
    let merged = sandbox.ok(&format!("resolve a.csv b.jsonl {SETTLED} --merge --take age=max")).out;
    assert_eq!(merged, "entity,rows,id,name,phone,age\n1,3,1,Ann,555,31\n2,1,3,Bo,,\n");
}

#[test]
fn the_summary_counts_new_joined_and_split_entities() {
    let sandbox = with_rows("a.csv", "id,name\n1,a\n2,b\n3,c\n4,d\n5,e\n6,f\n");
    sandbox.write("out.csv", "id,entity,confidence\n1,7,\n2,3,\n3,3,\n4,3,\n6,1,\n9,40,\n");
    let resolve = format!("resolve a.csv {SETTLED} --previous out.csv");
    let done = sandbox.ok(&format!("{resolve} -o out.csv")).says("1 new, 1 joined and 1 split entities");
    done.says("of its 6 rows, 3 kept their number, 2 got another, 1 gone");
    let done = sandbox.ok(&resolve).says("0 new, 0 joined and 0 split");
    assert_eq!(column(&done, 1), ["3", "3", "41", "3", "42", "1"]);
    assert_eq!(done.out, sandbox.read("out.csv"));
    assert_eq!(column(&sandbox.ok(&format!("{resolve} --merge")), 0), ["1", "3", "41", "42"]);

    for (previous, message) in [
        ("entity,rows,id,name\n1,1,1,a\n", "it has merged rows"),
        ("id,cluster\n1,1\n", "lacks the column entity"),
        ("id,entity\n1,1\n2,x\n", "line 3: the entity is \"x\""),
        ("id,entity\n1,1\n1,2\n", "line 3: the id \"1\" has two entities"),
        ("id,entity\nc1,1\n", "none of its ids"),
    ] {
        sandbox.write("out.csv", previous);
        sandbox.exits(1, &resolve).says(message);
    }
    sandbox.exits(2, "resolve a.csv a.csv --id id --previous out.csv").says("several rows have the id \"1\"");
}

#[test]
fn numbers_last_as_an_index_grows_and_shrinks() {
    let rows = customers(300);
    let sandbox = Sandbox::new();
    write_customers(&sandbox, "first.csv", &rows, |row| row % 5 > 0);
    write_customers(&sandbox, "second.csv", &rows, |row| row % 5 == 0);
    sandbox.ok("ingest i first.csv --id id --text name");
    let before = sandbox.ok("resolve i --save-model model.json");
    let before = BTreeMap::from_iter(column(&before, 0).into_iter().zip(column(&before, 1)));
    sandbox.shell(
        "simidx resolve i --mark -o marked.parquet; simidx ingest i second.csv; simidx delete i c1 c2 c3",
    );

    let after = sandbox.ok("resolve i --model model.json --previous marked.parquet").says("3 gone");
    assert_eq!(header(&after), "id,entity,confidence");
    let kept = after.rows().iter().filter(|row| before.get(&row[0]) == Some(&row[1])).count();
    assert!(after.rows().len() == 297 && kept >= 232, "{kept}");
}

#[test]
fn rows_without_ids_go_by_their_order() {
    let sandbox = with_rows("a.csv", "id,entity,name\nx,shop,a\ny,shop,b\n");
    sandbox.write("marked.csv", "id,entity,name,entity_2,confidence\nx,shop,a,9,\ny,shop,b,4,\n");
    let done = sandbox
        .ok("resolve a.csv --fields name --previous marked.csv")
        .says("only if rows were added at the end");
    assert_eq!(column(&done, 1), ["9", "4"]);
}
