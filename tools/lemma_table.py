#!/usr/bin/env python3
"""Writes the tables in src/compare/text/wordnet from WordNet 3.0.

    apt-get install wordnet-base
    tools/lemma_table.py /usr/share/wordnet

The tables are part of the index format: other contents give other features.

With --nltk, asks NLTK itself (pip install nltk) for the digests in src/compare/text/tests/lemmas.rs:

    tools/lemma_table.py /usr/share/wordnet --nltk amazon_books.csv
"""

import argparse
import re
import shutil
import tempfile
import zlib
from collections.abc import Callable, Iterable
from pathlib import Path

TABLES = Path(__file__).resolve().parent.parent / "src" / "analyze" / "wordnet"

# WordNet also lists phrases, such as ice_cream and t-shirt, which would double the table.
WORD = re.compile(r"[a-z0-9]+")


def read_index(path: Path) -> tuple[list[str], set[str]]:
    """The licence notice, which is the numbered and indented lines at the top, and the nouns."""
    lines = path.read_text(encoding="ascii").splitlines()
    notice = [line.strip().partition(" ")[2] for line in lines if line.startswith(" ")]
    return notice, {line.split()[0] for line in lines if not line.startswith(" ")}


def read_exceptions(path: Path, nouns: set[str]) -> dict[str, str]:
    """NLTK's lemma for each irregular form: the shortest that is a noun, the form itself included."""
    lemmas = {}
    for line in path.read_text(encoding="ascii").splitlines():
        forms = line.split()
        lemmas[forms[0]] = min((form for form in forms if form in nouns), key=len, default=forms[0])
    return lemmas


def write(path: Path, lines: Iterable[str]) -> None:
    path.write_text("".join(f"{line}\n" for line in lines), encoding="ascii")


def nltk_lemmatizer(wordnet: Path, scratch: Path) -> Callable[[str], str]:
    """NLTK's own code over this copy of WordNet, which lacks two files that lemmatising does not use."""
    import nltk

    corpus = shutil.copytree(wordnet, scratch / "corpora" / "wordnet")
    for name in ("lexnames", "index.sense"):
        (corpus / name).touch()
    nltk.data.path.insert(0, str(scratch))
    lemmatize: Callable[[str], str] = nltk.stem.WordNetLemmatizer().lemmatize
    return lemmatize


def print_digests(wordnet: Path, listed: set[str], text_file: Path) -> None:
    """For two vocabularies, the number of words and the CRC-32 of the sorted lines "word lemma"."""
    endings = ("", "s", "es", "ies", "ves", "men")
    stems = {
        word[: len(word) - cut]
        for word in filter(WORD.fullmatch, listed)
        for cut in (0, 1, 3)
        if cut < len(word)
    }
    vocabularies = {
        "inflected nouns": {stem + ending for stem in stems for ending in endings},
        text_file.name: set(WORD.findall(text_file.read_bytes().lower().decode("latin-1"))),
    }
    with tempfile.TemporaryDirectory() as scratch:
        lemmatize = nltk_lemmatizer(wordnet, Path(scratch))
        for name, words in vocabularies.items():
            lines = "".join(f"{word} {lemmatize(word)}\n" for word in sorted(words))
            print(f"{name}: ({len(words)}, {zlib.crc32(lines.encode()):#010x})")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("wordnet", type=Path, help="the folder that holds index.noun and noun.exc")
    parser.add_argument("--output", type=Path, default=TABLES, help="the folder to write to")
    parser.add_argument("--nltk", type=Path, metavar="FILE", help="write nothing; digest NLTK's lemmas")
    args = parser.parse_args()
    try:
        notice, nouns = read_index(args.wordnet / "index.noun")
        exceptions = read_exceptions(args.wordnet / "noun.exc", nouns)
    except OSError as error:
        parser.error(
            f"cannot read {error.filename}: {error.strerror}; install wordnet-base, or name its folder"
        )
    if args.nltk:
        print_digests(args.wordnet, nouns | exceptions.keys(), args.nltk)
        return
    args.output.mkdir(parents=True, exist_ok=True)
    write(args.output / "LICENSE", notice)
    write(args.output / "nouns.txt", sorted(filter(WORD.fullmatch, nouns)))
    write(
        args.output / "exceptions.txt",
        (f"{form} {exceptions[form]}" for form in sorted(filter(WORD.fullmatch, exceptions))),
    )


if __name__ == "__main__":
    main()
