use std::collections::BTreeSet;

use proptest::prelude::*;

use super::*;

const KINDS: [Kind; 6] = [Kind::Text, Kind::Name, Kind::Code, Kind::Number, Kind::Date, Kind::Exact];

/// The name of the level of two values.
fn level(kind: Kind, a: &str, b: &str) -> Option<&'static str> {
    let (values, ids) = Values::read(&Column::from_iter([a, b]), kind, 2);
    values.level(ids[0], ids[1]).map(|level| Scale::of(kind).levels()[usize::from(level)])
}

#[test]
fn numbers_are_read_as_people_write_them() {
    for (text, number) in [
        ("10.5", 10.5),
        ("$10.50", 10.5),
        ("1,050.00", 1050.0),
        ("1,050", 1050.0),
        ("1.050,25 €", 1050.25),
        ("0,125", 0.125),
        ("1 234 567", 1_234_567.0),
        ("12,34,567", 1_234_567.0),
        ("(12.00)", -12.0),
        ("-$3", -3.0),
        ("EUR -3", -3.0),
        ("1e-3", 0.001),
    ] {
        assert_eq!(parse_number(text, DecimalMark::Point), Some(number), "{text}");
    }
    for text in ["", "inf", "NaN", "1e999", "12 High St", "1.2.3", "555-0100", "--1", "0113 496 0001"] {
        assert_eq!(parse_number(text, DecimalMark::Point), None, "{text}");
    }
}

#[test]
fn dates_are_read_in_many_spellings() {
    for text in [
        "2024-03-09",
        "20240309",
        "2024/3/9",
        "9 March 2024",
        "Mar 9th, 2024",
        "09-MAR-24",
        "09.03.2024",
        "2024-03-09T10:30:00Z",
        "9/3/2024 10:30 pm",
    ] {
        assert_eq!(parse_date(text, DateOrder::DayFirst).unwrap().0, "20240309", "{text}");
    }
    for text in ["", "2024", "2023-02-29", "13/13/2024", "10:30", "Maybe 9 2024", "12345678"] {
        assert_eq!(parse_date(text, DateOrder::DayFirst), None, "{text}");
    }
}

#[test]
fn each_table_settles_its_own_spelling() {
    let dates = Column::from_iter(["03/09/2024", "03/25/2024", "09/03/2024", "25/03/2024"]);
    let (_, ids) = Values::read(&dates, Kind::Date, 2);
    assert_eq!(ids[..2], ids[2..]);
    let (_, ids) = Values::read(&Column::from_iter(["1,050", "2.5", "1.050", "2,5"]), Kind::Number, 2);
    assert_eq!(ids[..2], ids[2..]);
}

#[test]
fn kinds_are_inferred() {
    for (kind, values) in [
        (Kind::Date, &["1980-02-03", "3 Feb 1980", "", "19991231"][..]),
        (Kind::Number, &["$10.50", "3", "1,200.00", "n/a"]),
        (Kind::Code, &["60601", "02139", "94110"]),
        (Kind::Code, &["(312) 555-0100", "312 555 0199"]),
        (Kind::Code, &["SW1A 0AA", "LS1 4AB"]),
        (Kind::Code, &["ann@example.com", "bob@example.org"]),
        (Kind::Name, &["Ann Lee", "José de Souza", "Wu"]),
        (Kind::Text, &["12 High Street", "Flat 4, Mill Lane"]),
        (Kind::Text, &["On the origin of species", "A brief history of time"]),
        (Kind::Exact, &["male", "female"].repeat(20)),
    ] {
        assert_eq!(kind_of(&Column::from_iter(values)), kind, "{values:?}");
    }
}

#[test]
fn kinds_are_named() {
    for kind in KINDS {
        assert_eq!(kind.to_string().parse::<Kind>().unwrap(), kind);
    }
    assert!(format!("{:?}", "money".parse::<Kind>()).contains("text, name, code, number, date, exact"));
}

#[test]
fn each_kind_has_its_own_closeness() {
    for (kind, a, b, expected) in [
        (Kind::Name, "José O'Neil", "JOSE ONEIL", "equal"),
        (Kind::Name, "Smith", "Smtih", "one slip"),
        (Kind::Name, "Vu, Bo", "Bo Vu", "one slip"),
        (Kind::Name, "J. Smith", "John Smith", "70% alike"),
        (Kind::Name, "John", "Mary", "different"),
        (Kind::Code, "+1 (312) 555-0100", "13125550100", "equal"),
        (Kind::Code, "555-0100", "312 555 0100", "one within the other"),
        (Kind::Code, "60601", "60610", "one slip"),
        (Kind::Number, "10.5", "$10.50", "equal"),
        (Kind::Number, "100", "97", "within 1/32"),
        (Kind::Number, "5", "-5", "different"),
        (Kind::Number, "unpaid", "Unpaid", "equal"),
        (Kind::Date, "2023-12-31", "1 Jan 2024", "within a day"),
        (Kind::Date, "1980-02-03", "1930-02-03", "within 16 days, or mistyped"),
        (Kind::Date, "1980-02-11", "1980-11-02", "within 16 days, or mistyped"),
        (Kind::Exact, "A+", "a+", "equal"),
        (Kind::Exact, "A+", "A-", "different"),
    ] {
        assert_eq!(level(kind, a, b), Some(expected), "{a} and {b}");
    }
    for kind in KINDS {
        assert_eq!([level(kind, "", ""), level(kind, "NULL", "1")], [None, None]);
    }
}

#[test]
fn values_of_another_kind_are_counted() {
    let (values, _) = Values::read(&Column::from_iter(["1", "", "two", "3", "two"]), Kind::Number, 5);
    assert_eq!((values.misfits, values.first_misfit), (2, Some(2)));
}

proptest! {
    #[test]
    fn any_values_have_one_level_in_either_order(a in "[ab1 ,./:é日-]{0,12}|\\PC{0,9}", b in "[ab1 ,./:é日-]{0,12}") {
        for kind in KINDS {
            prop_assert_eq!(level(kind, &a, &b), level(kind, &b, &a));
        }
    }

    #[test]
    fn overlaps_are_those_of_weighted_sets(sets in prop::collection::vec(prop::collection::btree_set(0..20u64, 1..9), 2..6)) {
        let weight = |token| {
            let count = sets.iter().filter(|set| set.contains(token)).count();
            ((sets.len() + 50) as f32 / (count + 1) as f32).ln().powi(2)
        };
        let both: BTreeSet<u64> = &sets[0] & &sets[1];
        let [a, b, shared] = [&sets[0], &sets[1], &both].map(|set| set.iter().map(weight).sum::<f32>());
        let overlap = TokenSets::new(sets.len(), |set, tokens| tokens.extend(&sets[set])).overlap(0, 1).unwrap();
        prop_assert!((overlap.cosine - shared / (a * b).sqrt()).abs() < 1e-5);
        prop_assert!((overlap.containment - shared / a.min(b)).abs() < 1e-5);
    }
}
