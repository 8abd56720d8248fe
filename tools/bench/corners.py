"""The jobs that are a step away from the default one, each beside a peer or a reference."""

import csv
import filecmp
import os
import random
import re
import shutil
import sys
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from itertools import islice
from pathlib import Path

import places
import report
from answers import agreement, best_agreement, read_best, read_pairs
from builds import LACKING, Build, finished, race
from corpus import Corpus
from names_job import SAMPLED_NAMES
from process import Argument, Run, python
from scale import LIBRARY_QUERIES, Bench, short
from synthetic import TEXT_COLUMN

HELD_OUT, CHECKED_QUERIES = 2_000, 20
TOP = 20
NAMES: list[Argument] = ["--text", places.COLUMN, "--shingle", "chars:3", "--metric", "cosine"]
LINK_THRESHOLD, NAME_PAIRS_THRESHOLD = 0.3, 0.8
BEST: list[Argument] = ["--threshold", 0, "--top", 1]
POSTS, POST_LENGTHS = 60_000, range(40, 201)
SHORT_STREAM = 1_500

Row = list[str]


def cost(run: Run) -> str:
    return f"{report.seconds(run)}, {report.memory(run)}" if finished(run) else run.output


def times(run: Run, unit: Run) -> str:
    return f"{run.seconds / unit.seconds:.2f}" if finished(run) and finished(unit) else ""


class Corners:
    """Runs the jobs. The first build is the one that is measured, and whose answers are checked."""

    def __init__(self, corpus: Corpus, bench: Bench, builds: Sequence[Build]) -> None:
        self.corpus, self.bench, self.builds, self.ours = corpus, bench, builds, builds[0]
        self.runs: dict[str, dict[str, Run]] = {}

    @cached_property
    def names(self) -> list[str]:
        return places.names()

    @cached_property
    def name_tables(self) -> tuple[Path, Path, str]:
        """The left and the right one, with no name in both, and their sizes in words."""
        left = self.names[-(self.bench.rows // 100) :]
        right = self.names[: -len(left)][: self.bench.rows // 5]
        sizes = f"{len(left):,} place names among {len(right):,}"
        work = self.bench.work
        return places.write(work / "left.csv", left), places.write(work / "right.csv", right), sizes

    def prepare(self, name: str, file: Path, column: str) -> None:
        for build in self.builds:
            build.unhurried().ingest(name, file, "--text", column)

    def row(
        self,
        name: str,
        work: str,
        job: Callable[[Build], Run],
        beside: tuple[str, Callable[[], Run]],
        check: Callable[[Path], str],
    ) -> Row:
        """`job` writes to the build's output of this name, which `check` gets."""
        jobs: dict[str, Callable[[], Run]] = {build.name: partial(job, build) for build in self.builds}
        print(f"{work}:", file=sys.stderr)
        self.runs[name] = race({**jobs, "beside": beside[1]}, self.bench.repeat)
        ours, *others, reference = self.runs[name].values()
        answers = [check(self.ours.output(name))] if finished(ours) and finished(reference) else []
        if others and finished(ours) and finished(others[0]):
            same = filecmp.cmp(self.ours.output(name), self.builds[1].output(name), shallow=False)
            answers.append(f"the builds' outputs {'are the same' if same else '**differ**'}")
        costs = map(cost, (ours, *others))
        return [work, *costs, beside[0], cost(reference), times(reference, ours), "; ".join(answers)]


def hold_out(corpus: Corpus, work: Path) -> tuple[Path, Path, int, int]:
    """Files of some random texts and of all the others, and their sizes."""
    texts = list(corpus.texts())
    held = set(random.Random(0).sample(range(len(texts)), min(HELD_OUT, len(texts) // 2)))
    asked, known = work / "held-out.csv", work / "held-in.csv"
    for path, is_held in ((asked, True), (known, False)):
        with path.open("w", newline="", encoding="utf-8") as file:
            rows = ([text] for row, text in enumerate(texts) if (row in held) == is_held)
            csv.writer(file).writerows([["text"], *rows])
    return asked, known, len(held), len(texts) - len(held)


def best(corners: Corners) -> Iterator[Row]:
    asked, known, queries, texts = hold_out(corners.corpus, corners.bench.work)
    corners.prepare("best", known, "text")
    ours, spare = corners.ours, corners.ours.output("spare")

    def query(build: Build, output: Path, *options: Argument) -> Run:
        return build("query", build.index("best"), "--file", asked, "--text", "text", "-o", output, *options)

    def check(output: Path) -> str:
        query(ours.unhurried(), spare, "--threshold", 0, "--method", "exact", "--limit", CHECKED_QUERIES)
        found = {row: score for row, score in read_best(output).items() if row <= CHECKED_QUERIES}
        return f"beside every match of the first {CHECKED_QUERIES}, {best_agreement(found, read_best(spare))}"

    yield corners.row(
        "best",
        f"best match at any similarity for {queries:,} texts among {texts:,} others, `query --file`",
        lambda build: query(build, build.output("best"), *BEST),
        (
            "`pairs --method exact`",
            partial(ours, "pairs", ours.index("best"), "--method", "exact", "-o", spare),
        ),
        check,
    )


def best_names(corners: Corners, kind: str, threshold: float, how: str, job: Callable[[Build], Run]) -> Row:
    left, right, sizes = corners.name_tables
    theirs = corners.bench.output("peer")
    return corners.row(
        kind,
        f"best match for {sizes}, {how}",
        job,
        (
            " with ".join(map(report.versioned, ["scikit-learn", "sparse-dot-topn"])),
            partial(python, "names_job.py", kind, threshold, theirs, left, right),
        ),
        lambda output: best_agreement(read_best(output), read_best(theirs)),
    )


def names(corners: Corners) -> Iterator[Row]:
    left, right, _ = corners.name_tables

    def job(build: Build) -> Run:
        asking: list[Argument] = ["--file", left, "--text", places.COLUMN, *BEST, "-o", build.output("query")]
        return build.ingest("names", right, *NAMES).then(build("query", build.index("names"), *asking))

    yield best_names(corners, "query", 0, "at any similarity, `ingest` and `query --file`", job)


def link(corners: Corners) -> Iterator[Row]:
    left, right, _ = corners.name_tables

    def job(build: Build) -> Run:
        return build("link", left, right, *NAMES, "-o", build.output("link"))

    yield best_names(corners, "link", LINK_THRESHOLD, f"at {LINK_THRESHOLD}, `link`", job)


def pairs_of_names(corners: Corners, some: Sequence[str]) -> Row:
    name, theirs = f"{short(len(some))} names", corners.bench.output("peer")
    file = places.write(corners.bench.work / "names.csv", some)

    def job(build: Build) -> Run:
        ingest = build.ingest("names", file, *NAMES, "--threshold", NAME_PAIRS_THRESHOLD)
        return ingest.then(build("pairs", build.index("names"), "-o", build.output(name)))

    def check(output: Path) -> str:
        found, sample = read_pairs(output), corners.bench.output("sample")
        python("names_job.py", "sample", NAME_PAIRS_THRESHOLD, sample, file)
        sampled = {pair: score for pair, score in found.items() if min(pair) <= SAMPLED_NAMES}
        return (
            f"{len(found):,} pairs, and {len(read_pairs(theirs)):,} by the peer's weights; for the "
            f"{len(sampled):,} of the first {min(SAMPLED_NAMES, len(some)):,} names, beside scikit-learn, "
            f"{agreement(sampled, read_pairs(sample))}"
        )

    peer = partial(python, "names_job.py", "pairs", NAME_PAIRS_THRESHOLD, theirs, file)
    work = f"all pairs of {len(some):,} place names at {NAME_PAIRS_THRESHOLD}, `ingest` and `pairs`"
    return corners.row(name, work, job, (report.versioned("string_grouper"), peer), check)


def name_pairs(corners: Corners) -> Iterator[Row]:
    few, many = (corners.names[: corners.bench.rows * percent // 100] for percent in (20, 62))
    yield pairs_of_names(corners, few)
    yield pairs_of_names(corners, many)
    before, after = (corners.runs[f"{short(len(some))} names"].values() for some in (few, many))
    *builds, peer = (ratio and f"{ratio} times the time" for ratio in map(times, after, before))
    yield [f"{len(few):,} → {len(many):,} place names", *builds, "", peer, "", ""]


def exact(corners: Corners) -> Iterator[Row]:
    corners.prepare("exact", corners.corpus.path, corners.corpus.column)

    def pairs(method: str, build: Build) -> Run:
        return build("pairs", build.index("exact"), "--method", method, "-o", build.output(method))

    def check(output: Path) -> str:
        every, banded = read_pairs(output), read_pairs(corners.ours.output("lsh"))
        lost = len(banded.items() - every.items())
        verdict = (
            f"**{lost:,} of the bands' are missing or differ**" if lost else f"the bands' {len(banded):,} too"
        )
        return f"{len(every):,} pairs, {verdict}"

    work = f"`pairs --method exact` on an index of {corners.corpus.path.name}"
    beside = "`--method lsh`", partial(pairs, "lsh", corners.ours)
    yield corners.row("exact", work, partial(pairs, "exact"), beside, check)


def count_rows(path: Path) -> int:
    with path.open(newline="", encoding="utf-8") as file:
        return sum(1 for _ in csv.reader(file)) - 1


def catalog(corners: Corners) -> Iterator[Row]:
    ours, spare = corners.ours, corners.ours.output("spare")
    file: list[Argument] = [corners.corpus.path, "--text", corners.corpus.column]
    for name, work, job in (
        ("catalog", "`pairs FILE --preset catalog`", catalog_of_file),
        ("cosine", "the same by `ingest` and `pairs --method exact`", catalog_of_index),
    ):
        yield corners.row(
            name,
            work,
            partial(job, file),
            ("`pairs FILE`", partial(ours, "pairs", *file, "-o", spare)),
            lambda output: f"{count_rows(output):,} pairs",
        )


def catalog_of_file(file: Sequence[Argument], build: Build) -> Run:
    return build("pairs", *file, "--preset", "catalog", "-o", build.output("catalog"))


def catalog_of_index(file: Sequence[Argument], build: Build) -> Run:
    ingest = build.ingest("cosine", *file, "--preset", "catalog")
    return ingest.then(
        build("pairs", build.index("cosine"), "--method", "exact", "-o", build.output("cosine"))
    )


def short_posts(corpus: Corpus) -> Iterator[str]:
    """The middle one of each text's sentences that have the length of a post."""
    for text in corpus.texts():
        sentences = re.split(r"(?<=[.!?])\s+", text.replace("<br />", " "))
        if fitting := [sentence for sentence in sentences if len(sentence) in POST_LENGTHS]:
            yield fitting[len(fitting) // 2]


def posts(corners: Corners) -> Iterator[Row]:
    path, texts = corners.bench.work / "posts.csv", list(islice(short_posts(corners.corpus), POSTS))
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([["text"], *([text] for text in texts)])

    def job(build: Build, threshold: float = 0.3, output: str = "posts") -> Run:
        settings: list[Argument] = ["--shingle", "chars:3", "--metric", "cosine", "--threshold", threshold]
        return build("dedup", path, "--text", "text", *settings, "-o", build.output(output))

    yield corners.row(
        "posts",
        f"`dedup` of {len(texts):,} short posts by `chars:3` cosine at 0.3",
        job,
        ("the same at 0.8", partial(job, corners.ours, 0.8, "spare")),
        lambda output: f"{count_rows(output):,} kept",
    )


def stream_of(corners: Corners, preset: str, lines: Sequence[str]) -> Row:
    name = f"{preset} {len(lines)}"

    def job(build: Build, preset: str = preset, output: str = name) -> Run:
        shutil.rmtree(build.index("stream"), ignore_errors=True)
        options: list[Argument] = ["--add", "--lines", "--preset", preset, "--removed", build.output(output)]
        return build("filter", build.index("stream"), "-", *options, stdin="".join(lines))

    def check(output: Path) -> str:
        each = 1000 * corners.runs[name][corners.ours.name].seconds / len(lines)
        return f"{each:.2f} ms a line; {count_rows(output):,} removed"

    work = f"`filter --add --lines --preset {preset}` of {len(lines):,} texts from a pipe"
    beside = "`--preset questions`, which has no statistics", partial(job, corners.ours, "questions", "spare")
    return corners.row(name, work, job, beside, check)


def stream(corners: Corners) -> Iterator[Row]:
    lines = [" ".join(text.split()) + "\n" for text in islice(corners.corpus.texts(), 10 * SHORT_STREAM)]
    for preset in ("keywords", "catalog"):
        yield stream_of(corners, preset, lines[: len(lines) // 10])
        yield stream_of(corners, preset, lines)


def template(corners: Corners) -> Iterator[Row]:
    rows, ours = corners.bench.rows // 50, corners.ours
    file: list[Argument] = [corners.bench.file("template_", rows, template=True), "--text", TEXT_COLUMN]

    def job(build: Build) -> Run:
        asking: list[Argument] = ["--top", TOP, "-o", build.output("template")]
        return build.ingest("template", *file).then(build("pairs", build.index("template"), *asking))

    def check(output: Path) -> str:
        found, spare = read_pairs(output), ours.output("spare")
        # Printed scores are rounded.
        least = f"{min(found.values(), default=0.8) - 1e-6:.6f}"
        ours.unhurried()(
            "pairs", ours.index("template"), "--method", "exact", "--threshold", least, "-o", spare
        )
        same = list(found.items()) == list(read_pairs(spare).items())[:TOP]
        return f"{'' if same else '**not** '}the first {TOP} of all pairs from {least} up"

    work = f"{rows:,} near-copies of one template, `ingest` and `pairs --top {TOP}`"
    yield corners.row("template", work, job, ("`ingest` alone", partial(ours.ingest, "spare", *file)), check)


def evaluation(corners: Corners) -> Iterator[Row]:
    file = corners.bench.file("syn_", corners.bench.rows)
    corners.prepare("synthetic", file, TEXT_COLUMN)

    def summary(output: Path) -> str:
        with output.open(newline="") as lines:
            *_, overall = csv.DictReader(lines)
        return f"the bands find {int(overall['found']):,} of {int(overall['pairs']):,} sampled pairs"

    yield corners.row(
        "eval",
        f"`eval` on an index of {corners.bench.rows:,} synthetic rows",
        lambda build: build("eval", build.index("synthetic"), "-o", build.output("eval")),
        ("their `ingest`", partial(corners.ours.ingest, "spare", file, "--text", TEXT_COLUMN)),
        summary,
    )


def latency(corners: Corners) -> Iterator[Row]:
    bench = corners.bench
    if "eval" not in corners.runs:
        corners.prepare("synthetic", bench.file("syn_", bench.rows), TEXT_COLUMN)
    # From the middle of the index: each has at least itself to verify, and no more copies than is usual.
    count = min(LIBRARY_QUERIES, bench.rows // 2)
    queries = bench.file(f"syn_{short(bench.rows)}_middle", count, skip=bench.rows // 2)
    asking: list[Argument] = ["--file", queries, "--text", TEXT_COLUMN]
    jobs = {
        each.name: partial(each.library, "query", each.index("synthetic"), *asking) for each in corners.builds
    }
    runs = race(jobs, bench.repeat).values()

    def spread(run: Run, key: str | None) -> str:
        if not finished(run):
            return run.output
        figures = run.records()[0].get(key) if key else run.records()[0]
        if not figures or not figures["count"]:
            return "no such text" if figures else LACKING
        median, tail = figures["median_us"], figures["p99_us"]
        measured = f"median {median:.0f} µs, p99 {tail:.0f} µs, {tail / median:.1f} times that"
        return f"{figures['count']:,} texts: {measured}"

    for work, key in (
        (f"`query` among {bench.rows:,} synthetic rows, in the library", None),
        ("the same, for texts with 10 matches or fewer", "few_matches"),
    ):
        yield [work, *(spread(run, key) for run in runs), "", "", "", ""]


MEASUREMENTS: dict[str, Callable[[Corners], Iterator[Row]]] = {
    "best": best,
    "names": names,
    "link": link,
    "name-pairs": name_pairs,
    "exact": exact,
    "catalog": catalog,
    "posts": posts,
    "stream": stream,
    "template": template,
    "eval": evaluation,
    "latency": latency,
}


def compare(corpus: Corpus, bench: Bench, chosen: Sequence[str], other: Path | None, limit: float) -> None:
    builds = [Build("simidx", os.environ["SIMIDX"], bench.work / "ours", limit)]
    if other:
        builds.append(Build("the other build", str(other.resolve()), bench.work / "other", limit))
    for build in builds:
        build.folder.mkdir()
    corners, rows = Corners(corpus, bench, builds), []
    for name in chosen:
        for row in MEASUREMENTS[name](corners):
            print(" | ".join(row), file=sys.stderr)
            rows.append(row)
    report.heading(
        "Away from the default job",
        f"Whole processes; {report.runs_taken(bench.repeat)}. The texts are those of {corpus.path.name}, "
        "with default settings. Place names are compared by `chars:3` cosine, from the files. The peers "
        f"have all {report.cores()} cores." + (f" The other build is {other.name}." if other else ""),
    )
    header = [
        "work",
        *(build.name for build in builds),
        "beside",
        "its cost",
        "its time / simidx's",
        "answers",
    ]
    report.table(header, rows)
    if corners.runs:
        report.stage_shares({name: runs["simidx"] for name, runs in corners.runs.items()})
