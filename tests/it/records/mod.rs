//! `resolve`, and `link` by fields, on made-up customers whose entities are known.

mod entities;
mod fields;
mod quality;
mod review;
mod vectors;

use std::collections::BTreeSet;

use crate::support::{Chance, Done, Sandbox};

const HEADER: &str = "id,name,street,phone,born,shop\n";

/// A row, whose id is `c` and its position.
struct Customer {
    entity: usize,
    values: [String; 5],
}

fn word(chance: &mut Chance) -> String {
    let syllable =
        |_| format!("{}{}", b"bdfgklmnprstvz"[chance.below(14)] as char, b"aeiou"[chance.below(5)] as char);
    (0..3).map(syllable).collect()
}

/// About half of the rows repeat an earlier customer, with a slip in one field and perhaps a gap in another.
fn customers(count: usize) -> Vec<Customer> {
    let (mut chance, mut rows) = (Chance(21), Vec::<Customer>::new());
    for row in 0..count {
        let shop = ["north", "south"][chance.below(2)].to_owned();
        if row == 0 || chance.below(2) == 0 {
            let name = format!("{} {}", word(&mut chance), word(&mut chance));
            let street = format!("{} {} road", 1 + chance.below(200), word(&mut chance));
            let phone = format!("555-{:07}", chance.below(10_000_000));
            let born = format!(
                "{}-{:02}-{:02}",
                1940 + chance.below(60),
                1 + chance.below(12),
                1 + chance.below(28)
            );
            rows.push(Customer { entity: row, values: [name, street, phone, born, shop] });
            continue;
        }
        let entity = rows[chance.below(row)].entity;
        let mut values = rows[entity].values.clone();
        let mistyped = &mut values[chance.below(2)];
        mistyped.remove(mistyped.len() - 1 - chance.below(4));
        if chance.below(3) == 0 {
            values[2 + chance.below(2)].clear();
        }
        values[4] = shop;
        rows.push(Customer { entity, values });
    }
    rows
}

fn write_customers(sandbox: &Sandbox, name: &str, rows: &[Customer], is_wanted: impl Fn(usize) -> bool) {
    let line = |row: usize| format!("c{row},{}\n", rows[row].values.join(","));
    sandbox.write(
        name,
        HEADER.to_owned() + &String::from_iter((0..rows.len()).filter(|&row| is_wanted(row)).map(line)),
    );
}

/// With all the rows in `all.csv`, each customer's first in `right.csv`, and the others in `left.csv`.
fn sandbox_with(rows: &[Customer]) -> Sandbox {
    let sandbox = Sandbox::new();
    write_customers(&sandbox, "all.csv", rows, |_| true);
    write_customers(&sandbox, "left.csv", rows, |row| rows[row].entity != row);
    write_customers(&sandbox, "right.csv", rows, |row| rows[row].entity == row);
    sandbox
}

fn position(id: &str) -> usize {
    id[1..].parse().unwrap()
}

fn column(done: &Done, column: usize) -> Vec<String> {
    done.rows().into_iter().map(|mut row| row.swap_remove(column)).collect()
}

fn header(done: &Done) -> &str {
    done.out.lines().next().unwrap()
}

/// The positions of each two equal items.
fn pairs_within<T: PartialEq>(entities: &[T]) -> BTreeSet<(usize, usize)> {
    let pairs = (0..entities.len()).flat_map(|b| (0..b).map(move |a| (a, b)));
    pairs.filter(|&(a, b)| entities[a] == entities[b]).collect()
}
