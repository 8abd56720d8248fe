"""A synthetic customer list, with duplicates that have errors, and with households that share an address."""

import csv
import datetime
import itertools
import random
import string
from collections.abc import Callable, Iterator
from pathlib import Path

COLUMNS = ["first_name", "surname", "born", "street", "town", "postcode", "phone"]
SYLLABLES = [
    "".join(parts) for parts in itertools.product("bcdfghjklmnprstvw", "aeiou", ["", "", "n", "r", "l", "s"])
]
WAYS = ["Road", "Street", "Lane", "Close", "Avenue"]

Person = list[str]


def names(count: int, flatness: int, rng: random.Random) -> Callable[[], str]:
    """Draws from `count` made-up names, of which a few are common and most are rare (Zipf-Mandelbrot)."""
    words = ["".join(rng.choices(SYLLABLES, k=rng.randint(2, 3))).title() for _ in range(count)]
    weights = list(itertools.accumulate(1 / (rank + flatness) for rank in range(count)))
    return lambda: rng.choices(words, cum_weights=weights)[0]


def people(rng: random.Random) -> Iterator[Person]:
    first_name, surname = names(5_000, 5, rng), names(200_000, 20, rng)
    street, town = names(30_000, 20, rng), names(2_000, 3, rng)
    while True:
        family, place = surname(), town()
        district = f"{place[:2].upper()}{rng.randrange(1, 30)}"
        postcode = f"{district} {rng.randrange(10)}{rng.choice(string.ascii_uppercase)}"
        address = [f"{rng.randrange(1, 200)} {street()} {rng.choice(WAYS)}", place, postcode]
        for _ in range(rng.choices([1, 2, 3, 4], [85, 10, 3, 2])[0]):
            born = datetime.date(1935, 1, 1) + datetime.timedelta(rng.randrange(70 * 365))
            yield [first_name(), family, born.isoformat(), *address, f"07{rng.randrange(10**9):09}"]


def slip(value: str, rng: random.Random) -> str:
    place = rng.randrange(len(value) - 1)
    before, this, following, after = value[:place], value[place], value[place + 1], value[place + 2 :]
    other = rng.choice(string.digits if this.isdigit() else string.ascii_lowercase)
    return before + rng.choice([following, following + this, other + following]) + after


def entry(person: Person, stranger: Person, rng: random.Random) -> Person:
    """The person as someone typed them in. A few have moved, or changed their phone or their surname."""
    values = list(person)
    for changed, chance in [(slice(3, 6), 0.05), (slice(6, 7), 0.1), (slice(1, 2), 0.02)]:
        if rng.random() < chance:
            values[changed] = stranger[changed]
    for column, value in enumerate(values):
        draw = rng.random()
        values[column] = "" if draw < 0.08 else slip(value, rng) if draw < 0.16 else value
    return values


def write(folder: Path, rows: int, seed: int = 1) -> None:
    """Writes `rows.csv`, and the answer as `entities.csv`."""
    rng = random.Random(seed)
    population, strangers = enumerate(people(rng), 1), people(rng)
    entries: list[tuple[int, Person]] = []
    while len(entries) < rows:
        entity, person = next(population)
        for _ in range(rng.choices([1, 2, 3, 5], [70, 20, 7, 3])[0]):
            entries.append((entity, entry(person, next(strangers), rng)))
    del entries[rows:]
    rng.shuffle(entries)
    folder.mkdir(parents=True, exist_ok=True)
    with (
        open(folder / "rows.csv", "w", newline="") as table,
        open(folder / "entities.csv", "w", newline="") as answer,
    ):
        csv.writer(table).writerows([["id", *COLUMNS], *([row, *it[1]] for row, it in enumerate(entries, 1))])
        csv.writer(answer).writerows([["id", "entity"], *([row, it[0]] for row, it in enumerate(entries, 1))])
