use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::Ordering::Relaxed;

use proptest::prelude::*;

use super::assignment::Assignment;
use super::regression::NewtonStep;
use super::table::Table;
use super::*;
use crate::compare::fields::{Kind, mix};
use crate::error::Error;
use crate::support::context::Context;
use crate::support::spill::Scratch;

fn context() -> Context {
    Context::new(Scratch::new(None))
}

/// A row is its values with `|` between them.
fn fields_of<T: AsRef<str>>(rows: &[T]) -> Vec<Field> {
    let width = rows.first().map_or(1, |row| row.as_ref().split('|').count());
    let field = |place| Field {
        name: format!("f{place}"),
        kind: None,
        vectors: None,
        values: rows.iter().map(|row| row.as_ref().split('|').nth(place).unwrap()).collect(),
    };
    (0..width).map(field).collect()
}

fn task(fields: &[Field]) -> Task<'_> {
    Task { fields, rules: None, model: None, verdicts: &[], threshold: 0.5 }
}

fn entities(task: Task) -> Vec<u32> {
    resolve(task, &context()).unwrap().rows.iter().map(|row| row.entity).collect()
}

fn links(task: Task, left_rows: usize, one_to_one: bool) -> Vec<(Row, Row)> {
    let linkage = link(task, Linking { left_rows, one_to_one, top: None }, &context()).unwrap();
    linkage.links.iter().map(|pair| (pair.a, pair.b)).collect()
}

/// One entry of a made-up person, with some slips and gaps. People 0 and 1 share a home, as do 4 and 5, and so on.
fn entry(person: u64, entry: u64) -> String {
    let home = if person % 4 == 1 { person - 1 } else { person };
    let word =
        |seed: u64| String::from_iter((0..7).map(|it| char::from(b'a' + (mix(seed * 8 + it) % 26) as u8)));
    let draw = |owner: u64, purpose: u64, count: u64| mix(mix(owner) ^ purpose) % count;
    let values = [
        word(draw(person, 0, 100)),
        word(1000 + draw(home, 1, 300)),
        format!(
            "{}-{:02}-{:02}",
            1940 + draw(person, 2, 60),
            1 + draw(person, 3, 12),
            1 + draw(person, 4, 28)
        ),
        format!("{} {} road", draw(home, 5, 90), word(2000 + home)),
        format!("07{:08}", draw(person, 6, 100_000_000)),
    ];
    let typed = (0..).zip(values).map(|(field, value)| match mix(person << 16 | entry << 8 | field) % 12 {
        0 => String::new(),
        1 => value[..value.len() - 1].to_owned(),
        _ => value,
    });
    Vec::from_iter(typed).join("|")
}

/// 120 people with one to three entries each, and each row's person.
fn customers() -> (Vec<String>, Vec<u32>) {
    let entries = (0..3).flat_map(|nth| (0..120).filter(move |it| it % 3 >= nth).map(move |it| (it, nth)));
    entries.map(|(person, nth)| (entry(person, nth), person as u32)).unzip()
}

fn pairs_within(entities: &[u32]) -> BTreeSet<(usize, usize)> {
    let pairs = (0..entities.len()).flat_map(|b| (0..b).map(move |a| (a, b)));
    pairs.filter(|&(a, b)| entities[a] == entities[b]).collect()
}

#[test]
fn customers_are_resolved_and_explained() {
    let (rows, people) = customers();
    let fields = fields_of(&rows);
    let resolution = resolve(task(&fields), &context()).unwrap();
    let found = pairs_within(&Vec::from_iter(resolution.rows.iter().map(|row| row.entity)));
    let wrong = found.symmetric_difference(&pairs_within(&people)).count();
    assert!(wrong <= 4, "{wrong} of {} pairs", found.len());
    assert!(!resolution.matcher.had_too_little_to_learn());
    assert!(resolution.matcher.fields().iter().all(|field| field.agreement > field.disagreement));

    let prior = resolution.matcher.model().weights[Model::PRIOR];
    for Pair { a, b, confidence } in resolution.pairs() {
        let score = prior + resolution.matcher.why(a, b).iter().map(|it| it.weight).sum::<f32>();
        assert!((1.0 / (1.0 + (-score).exp()) - confidence).abs() < 1e-4);
    }
}

#[test]
fn a_table_with_no_duplicates_keeps_its_households_apart() {
    let fields = fields_of(&Vec::from_iter((0..200).map(|person| entry(person, 0))));
    let resolution = resolve(task(&fields), &context()).unwrap();
    assert!(resolution.entities >= 198, "{}", resolution.entities);
    assert!(resolution.matcher.had_too_little_to_learn());
}

#[test]
fn a_few_rows_get_sane_answers() {
    let of = |rows: &[&str]| entities(task(&fields_of(rows)));
    assert_eq!(of(&[]), [0; 0]);
    assert_eq!(of(&["|", "|", "a|b"]), [1, 2, 3]);
    assert_eq!(of(&["John Smith", "Jon Smith", "Mary Jones", "Ahmed Khan", "Jones, Mary"]), [1, 1, 2, 3, 2]);
    assert_eq!(of(&["apple", "banana", "cherry", "Apple"]), [1, 2, 3, 1]);
    let rows = [
        "John Smith|12 High Street|0113 496 0001",
        "Mary Jones|4 Mill Lane|01904 496 222",
        "Jon Smith|12 High St|01134960001",
        "Ahmed Khan|77 Park Road|0113 496 0573",
        "Jones, Mary|4 Mill Ln|",
    ];
    assert_eq!(of(&rows), [1, 2, 1, 3, 2]);
    assert_eq!(links(task(&fields_of(&rows)), 2, true), [(0, 2), (1, 4)]);
}

#[test]
fn general_weights_are_cautious() {
    let names = ["Ann Lee", "Bob Ray", "Carla Diaz", "Dan Wu", "Eve Stone"];
    for rows in [
        Vec::from_iter(names.map(|name| format!("{name}|San Francisco|United States|premium"))),
        Vec::from_iter((1..=5).map(|it| format!("Customer {it}"))),
        Vec::from_iter((1..=5).map(|it| format!("Customer {it}|San Francisco|United States|premium"))),
        Vec::from_iter((1..=40).map(|it| format!("Customer {it}"))),
        Vec::from_iter(["Torvalin 2.5 mg", "Torvalin 25 mg"].map(String::from)),
    ] {
        assert_eq!(entities(task(&fields_of(&rows))), Vec::from_iter(1..=rows.len() as u32), "{}", rows[0]);
    }
}

#[test]
fn signs_and_decimal_points_tell_values_apart() {
    for (value, look_alike) in [
        ("Vextra S7+", "Vextra S7"),
        ("Torvalin 2.5 mg", "Torvalin 25 mg"),
        ("Learn C#", "Learn C"),
        ("☕☀", "☂☃"),
    ] {
        for (own, other) in [(value, look_alike), (look_alike, value)] {
            assert_eq!(links(task(&fields_of(&[own, other, own])), 1, true), [(0, 2)], "{own}");
        }
    }
}

#[test]
fn neither_threads_nor_the_order_of_rows_matter() {
    let (mut rows, _) = customers();
    let run = |rows: &[String], threads| {
        let (fields, pool) =
            (fields_of(rows), rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap());
        let resolution = pool.install(|| resolve(task(&fields), &context())).unwrap();
        let confidences = rows.iter().cloned().zip(resolution.rows.iter().map(|row| row.confidence));
        (resolution.matcher.model().clone(), BTreeMap::from_iter(confidences))
    };
    let in_order = run(&rows, 1);
    rows.reverse();
    assert_eq!(run(&rows, 3), in_order);
}

#[test]
fn a_saved_model_gives_the_same_answers_and_refuses_other_fields() {
    let mut fields = fields_of(&customers().0);
    let (json, rows) = {
        let learnt = resolve(task(&fields), &context()).unwrap();
        (learnt.matcher.model().to_json(), learnt.rows)
    };
    let model = Model::from_json(&json).unwrap();
    let with_model =
        |fields: &[Field]| Ok(resolve(Task { model: Some(&model), ..task(fields) }, &context())?.rows);
    assert_eq!(with_model(&fields).unwrap(), rows);
    fields.reverse();
    assert!(with_model(&fields).unwrap().iter().zip(&rows).all(|(a, b)| a.entity == b.entity));

    assert!(
        matches!(with_model(&fields[1..]), Err(Error::Usage(it)) if it.contains("f4:code, not for f3,f2"))
    );
    fields[0].kind = Some(Kind::Text);
    assert!(with_model(&fields).is_err());
    for (from, to, problem) in [
        ("\"simidx_model\": 1", "\"simidx_model\": 2", "upgrade"),
        ("\"one slip\"", "\"slip\"", "no number for \"one slip\" in the likeness of \"f0\""),
        ("\"prior\"", "prior", "not a model"),
    ] {
        assert!(Model::from_json(&json.replace(from, to)).unwrap_err().contains(problem), "{problem}");
    }
}

#[test]
fn two_tables_are_linked_where_they_overlap() {
    let rows = Vec::from_iter((0..100).map(|it| entry(it, 0)).chain((40..160).map(|it| entry(it, 1))));
    assert_eq!(links(task(&fields_of(&rows)), 100, true), Vec::from_iter((40..100).map(|it| (it, it + 60))));
}

#[test]
fn several_rows_link_to_one_unless_that_is_forbidden() {
    let rows =
        Vec::from_iter((0..180).map(|it| entry(it % 60, it / 60)).chain((0..80).map(|it| entry(it, 3))));
    let fields = fields_of(&rows);
    for (one_to_one, expected) in [(false, 180), (true, 60)] {
        let found = links(task(&fields), 180, one_to_one);
        let right = found.iter().filter(|&&(a, b)| a % 60 == b - 180).count();
        assert!(right + 1 >= expected && found.len() <= expected + 1, "{right} of {}", found.len());
    }
}

#[test]
fn copies_and_near_copies_make_few_pairs() {
    let copies = std::iter::repeat_n("Ann Lee|12 High Street".to_owned(), 5000);
    let near_copies =
        (0..400).map(|it| format!("Bob Ray|Flat {it}, The Old Granary, Mill Lane, Little Snoring"));
    let fields = fields_of(&Vec::from_iter(copies.chain(near_copies)));
    let resolution = resolve(task(&fields), &context()).unwrap();
    assert!(resolution.rows[..5000].iter().all(|row| row.entity == 1) && resolution.rows[5000].entity == 2);
    assert!(resolution.pairs().count() <= 400 * 14);
}

#[test]
fn doubtful_pairs_are_not_asked_twice() {
    let fields = fields_of(&customers().0);
    let first = resolve(task(&fields), &context()).unwrap();
    let asked = first.doubtful(30);
    let entities =
        asked.iter().map(|pair| BTreeSet::from([pair.a, pair.b].map(|row| first.rows[row as usize].entity)));
    assert_eq!(BTreeSet::from_iter(entities).len(), 30);
    assert!(asked.is_sorted_by_key(|pair| (pair.confidence - 0.5).abs()));

    let verdicts =
        Vec::from_iter(asked.iter().map(|it| Verdict { a: it.a, b: it.b, is_match: it.confidence > 0.5 }));
    let again = resolve(Task { verdicts: &verdicts, ..task(&fields) }, &context()).unwrap().doubtful(100);
    assert!(again.iter().all(|pair| asked.iter().all(|old| (old.a, old.b) != (pair.a, pair.b))));
}

#[test]
fn verdicts_teach_the_model() {
    let (rows, people) = customers();
    let fields = fields_of(&rows);
    // Here a household is one customer, which the rows alone do not say.
    let homes = (0..20).map(|home| Verdict { a: 4 * home, b: 4 * home + 1, is_match: true });
    let verdicts = Vec::from_iter(homes);
    assert_eq!(people[100..102], [100, 101]);
    let joined_homes = |verdicts| {
        let entities = entities(Task { verdicts, ..task(&fields) });
        (20..30).filter(|home| entities[4 * home] == entities[4 * home + 1]).count()
    };
    assert!(joined_homes(&[]) <= 1 && joined_homes(&verdicts) >= 7);
}

#[test]
fn an_interrupt_stops_the_work() {
    let context = context();
    context.interrupt.store(true, Relaxed);
    assert!(matches!(resolve(task(&fields_of(&["a", "b"])), &context), Err(Error::Interrupted)));
}

/// Belief propagation is exact where the pairs form no circle.
#[test]
fn the_assignment_agrees_with_listing_all_assignments() {
    let fields = fields_of(&["a", "b", "c", "x", "y", "z"]);
    let table = Table::new(&task(&fields), &[Kind::Name], Some(3), &context()).unwrap();
    let (pairs, scores) = ([(0, 3), (0, 4), (1, 4), (2, 4), (2, 5)], [1.0f32, 2.5, 3.0, -1.0, 0.5]);
    let (mut total, mut with_pair) = (0.0, [0.0; 5]);
    for subset in 0..32 {
        let chosen = Vec::from_iter((0..5).filter(|pair| subset >> pair & 1 == 1));
        if BTreeSet::from_iter(chosen.iter().flat_map(|&it| [pairs[it].0, pairs[it].1])).len()
            == 2 * chosen.len()
        {
            let odds = chosen.iter().map(|&pair| scores[pair]).sum::<f32>().exp();
            total += odds;
            chosen.iter().for_each(|&pair| with_pair[pair] += odds);
        }
    }
    for (found, odds) in Assignment::new(&table, &pairs, &scores).probabilities.into_iter().zip(with_pair) {
        assert!((found - odds / total).abs() < 1e-4, "{found} and {}", odds / total);
    }
}

/// With one yes-or-no feature, the best coefficients are the logarithms of the odds and of the odds ratio.
#[test]
fn the_regression_finds_the_odds_ratio() {
    let mut coefficients = vec![0.0; 2];
    for _ in 0..20 {
        let mut step = NewtonStep::new(&coefficients);
        step.add_example(&[(0, 1.0)], 10.0, 40.0);
        step.add_example(&[(0, 1.0), (1, 1.0)], 30.0, 10.0);
        coefficients = step.solve();
    }
    assert!((coefficients[0].exp() - 0.25).abs() < 1e-4 && (coefficients[1].exp() - 12.0).abs() < 1e-3);
}

fn small_table() -> impl Strategy<Value = Vec<(String, u32)>> {
    let row = "(ann lee|anne lee|bob ray|é|)\\|(10|10.5|x|)\\|(2020-01-01|2020-01-02|)";
    prop::collection::vec((row, 0..3u32), 2..12)
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(24))]

    #[test]
    fn no_entity_breaks_a_rule(table in small_table(), across: bool) {
        let (rows, classes): (Vec<_>, Vec<_>) = table.into_iter().unzip();
        // Either the classes must differ, or they must not unless one is 0, which stands for a missing value.
        let allows = |a: Row, b: Row| {
            let (a, b) = (classes[a as usize], classes[b as usize]);
            if across { a != b } else { a == b || a == 0 || b == 0 }
        };
        let (one_class, values) = (vec![0; rows.len()], Vec::from_iter(classes.iter().map(|class| class + 1)));
        let pairwise = Rules { classes: &classes, classes_without_across: &[], across: &[], groups: &[], allows: &allows };
        let by_values = Rules { classes_without_across: &one_class, across: &values, ..pairwise };
        let (fields, rules) = (fields_of(&rows), Some(if across { by_values } else { pairwise }));
        // Looking up the values of `across` must give what testing every two records gives, also with verdicts.
        let verdicts = [(0, 1), (1, rows.len() - 1)].map(|(a, b)| Verdict { a, b: b as Row, is_match: true });
        for verdicts in [&verdicts[..0], &verdicts[..1], &verdicts[..rows.len().min(3) - 1]] {
            let task = Task { verdicts, ..task(&fields) };
            prop_assert_eq!(entities(Task { rules, ..task }), entities(Task { rules: Some(pairwise), ..task }));
        }
        for (a, b) in pairs_within(&entities(Task { rules, ..task(&fields) })) {
            prop_assert!(allows(a as Row, b as Row));
        }
        for (a, b) in links(Task { rules, ..task(&fields) }, rows.len() / 2, false) {
            prop_assert!(allows(a, b));
        }
    }

    #[test]
    fn verdicts_are_obeyed(table in small_table(), asked in prop::collection::vec((0..12usize, 0..12usize), 0..8)) {
        let (rows, truth): (Vec<_>, Vec<_>) = table.into_iter().unzip();
        let (fields, left_rows) = (fields_of(&rows), rows.len() / 2);
        let verdict = |&(a, b): &(usize, usize)| {
            let (a, b) = (a % left_rows, left_rows + b % left_rows);
            Verdict { a: a as Row, b: b as Row, is_match: truth[a] == truth[b] }
        };
        let verdicts = Vec::from_iter(asked.iter().map(verdict));
        let task = Task { verdicts: &verdicts, ..task(&fields) };
        let (entities, links) = (entities(task), [false, true].map(|it| links(task, left_rows, it)));
        for &Verdict { a, b, is_match } in &verdicts {
            prop_assert_eq!(entities[a as usize] == entities[b as usize], is_match);
            prop_assert!(links.iter().all(|links| links.contains(&(a, b)) == is_match));
        }
    }

    #[test]
    fn one_to_one_uses_no_row_twice(table in small_table(), split in 0..12usize) {
        let rows = Vec::from_iter(table.into_iter().map(|(row, _)| row));
        let left_rows = split.min(rows.len());
        let links = links(task(&fields_of(&rows)), left_rows, true);
        prop_assert!(links.iter().all(|&(a, b)| a < left_rows as Row && b >= left_rows as Row));
        prop_assert_eq!(BTreeSet::from_iter(links.iter().flat_map(|&(a, b)| [a, b])).len(), 2 * links.len());
    }
}
