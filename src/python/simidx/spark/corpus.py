"""The rows of one table or two, and how they are brought together in tasks.

Texts are put into components, such that both texts of every match are in the same one. With bands, a
component is what the buckets and the screen connect. For the exact method, all texts are one component. A
large component is cut into blocks, and each pair of blocks is a tile. A task gets each text of a tile once,
and runs the engine on them.

So Spark moves texts, and never candidate pairs: a pair that carried its two texts would make the shuffle
grow with the square of a component.

Finding the components takes some twenty of Spark's stages. With bands, a small corpus is quicker to search as
one tile, in one task.
"""

import math
from functools import cached_property

from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F

from .components import components
from .frequencies import with_frequencies
from .job import Job, Kept, SimidxError
from .rows import Rows

# A block has about this much text at most, and this many texts.
BYTES_A_BLOCK = 48 << 20
MOST_A_BLOCK = 100_000
# A component is cut smaller to keep the tasks busy, but not into fewer texts than this.
FEWEST_A_BLOCK = 2_000
# What a row costs beside its text, as bytes of text.
ROW_WEIGHT = 200
# The setting of the session that says how large a corpus one task may search alone, and its default.
ONE_TASK, ONE_TASK_BYTES = "spark.simidx.oneTaskBytes", 256 << 20

MATCHES = "a bigint, b bigint, similarity double"


class Corpus:
    """A row's key is its number. In a job of two tables, that of a left row is -1 less its number."""

    def __init__(
        self,
        job: Job,
        rows: Rows,
        left: Rows | None = None,
        left_counts: bool = True,
    ) -> None:
        self.job, self._counts = job, (left.count if left else 0, rows.count)
        count, size = sum(self._counts), rows.size + (left.size if left else 0)
        job.size_for(size + ROW_WEIGHT * count)
        mean_size = max(size, 1) / max(count, 1)
        self._block = max(1, min(MOST_A_BLOCK, int(BYTES_A_BLOCK / mean_size)))

        texts = rows.frame.selectExpr("row as key", "text")
        if left:
            texts = texts.union(left.frame.selectExpr("-1 - row", "text"))
        if job.plan["needs_frequencies"]:
            counts = F.lit(True) if left_counts else F.col("key") >= 0
            self._documents = with_frequencies(job, texts, counts, mean_size + ROW_WEIGHT)
        else:
            job.make_plan(count)
            self._documents = texts.selectExpr("key", "concat(';', text) as document")

        self._fields = None
        if job.plan["columns"]:
            self._fields = rows.frame.selectExpr("row as key", "fields")
            if left:
                self._fields = self._fields.union(left.frame.selectExpr("-1 - row", "fields"))
        self._is_small = size + ROW_WEIGHT * count <= _one_task_bytes(job) and bool(job.plan["bands"])

    @cached_property
    def _sketches(self) -> DataFrame:
        """Each row's `key`, and the key of its text: the least among its copies, called `first`.

        Only the row of that key keeps its signature. A row whose text can match nothing is left out.
        """
        schema = "key bigint, high bigint, low bigint, signature string, buckets string"
        sketches = self.job.step("sketch", self._documents, ["key", "document"], schema).selectExpr(
            "key",
            "high",
            "low",
            "key < 0 as is_left",
            "unhex(signature) as signature",
            "cast(split(nullif(buckets, ''), ',') as array<bigint>) as buckets",
        )
        first = F.min("key").over(Window.partitionBy("high", "low", "is_left"))
        sketches = self.job.spread(sketches, "high", "low", "is_left").withColumn("first", first)
        of_firsts = (f"if(key = first, {name}, null) as {name}" for name in ("signature", "buckets"))
        return self.job.keep(sketches.selectExpr("key", "first", *of_firsts)).frame

    def ask_tiles(self, question: str, top: int | None = None) -> DataFrame:
        """The matches that a step finds in each tile. `a` is the left row, if there are two tables."""
        if self._is_small:
            return self._ask(question, self._as_one_tile(), top)
        if self.job.plan["bands"]:
            sized = self._with_sizes(self.job.spread(self._text_components(), "root"), "root", fewest=1)
            placed, tasks = self.job.keep(self._rows_of(sized)), self.job.tasks
        else:
            lefts, rights = self._counts
            sizes = f"{lefts}L as lefts", f"{rights}L as rights"
            placed = Kept(self._sketches.selectExpr("key", "first", "0 as root", *sizes), lefts + rights)
            # These tiles are few and long, so they should seldom share a task.
            tasks = self.job.tasks * min(self.job.tasks, 4)
        spread = math.isqrt(self.job.tasks)
        tiles = self._tiles(self._with_documents(placed), "root", self._block, spread)
        return self._ask(question, tiles.repartition(tasks, "tile"), top)

    def ask_components(self, question: str) -> DataFrame:
        """The same for a step in which one match depends on another, so a task needs a whole component."""
        if self._is_small:
            return self._ask(question, self._as_one_tile(), None)
        if self.job.plan["bands"]:
            placed = self._rows_of(self._text_components())
        else:
            # The rules can put the copies of a text into several clusters, and each then needs the text.
            placed = self.clusters().join(self._sketches.select("key", "first"), "key")
            placed = placed.withColumn("first", F.min("key").over(Window.partitionBy("root", "first")))
        tiles = self._whole_tiles(self._with_documents(self.job.keep(placed)), F.col("root"))
        return self._ask(question, self.job.spread(tiles, "tile"), None)

    def clusters(self) -> DataFrame:
        """The `key` of each row that matches another, and the least key of its cluster, as `root`."""
        return components(self.job, self.ask_tiles("clusters"))

    def _as_one_tile(self) -> DataFrame:
        """Each row brings its own text, and the step finds the copies."""
        rows = self._with_fields(self._documents.withColumn("first", F.col("key")))
        return self._whole_tiles(rows, F.lit(0)).coalesce(1)

    def _whole_tiles(self, rows: DataFrame, tile: Column) -> DataFrame:
        """Puts each row into one `tile`, which is not cut into blocks."""
        role = F.expr("if(key < 0, 2, 0)" if self.job.links else "1")
        return rows.withColumns({"tile": tile, "role": role})

    def _ask(self, question: str, tiles: DataFrame, top: int | None) -> DataFrame:
        lines = tiles if self._is_small else tiles.sortWithinPartitions("tile", F.abs("key"))
        fields = ["tile", "role", "key", "first", "fields", "document"]
        return self.job.step(question, lines, fields, MATCHES, top=top)

    def _rows_of(self, texts: DataFrame) -> DataFrame:
        """Repeats the line of each text for all the rows that have it."""
        return self._sketches.select("key", "first").join(texts.withColumnRenamed("key", "first"), "first")

    def _with_documents(self, placed: Kept) -> DataFrame:
        """Adds each row's `fields`, and to the first row of each text, its `document`."""
        rows = self._documents.join(placed.joinable, "key")
        return self._with_fields(rows.withColumn("document", F.expr("if(key = first, document, '')")))

    def _with_fields(self, rows: DataFrame) -> DataFrame:
        return (
            rows.withColumn("fields", F.lit("")) if self._fields is None else rows.join(self._fields, "key")
        )

    def _text_components(self) -> DataFrame:
        """The `key` of each text that may have a match, and the `root` of its component."""
        found = self._bucket_components()
        if self.job.links:
            return found
        repeated = self._sketches.where("key != first").selectExpr("first as key").distinct()
        return found.join(repeated, "key", "full").selectExpr("key", "coalesce(root, key) as root")

    def _bucket_components(self) -> DataFrame:
        """Bucket entries are shuffled bare, and only those that share a bucket get their signatures."""
        firsts = self._sketches.where("key = first")
        entries = self.job.spread(firsts.select("key", F.explode("buckets").alias("bucket")), "bucket")
        # Spark underrates the signatures' size, and would pass them through the driver.
        signatures = firsts.select("key", "signature").hint("merge")
        entries = self._with_sizes(entries, "bucket", fewest=2).join(signatures, "key")
        entries = entries.withColumn("first", F.col("key"))
        tiles = self.job.spread(self._tiles(entries, "bucket", MOST_A_BLOCK).drop("role"), "tile")
        fields = ["tile", "key", F.hex("signature")]
        edges = self.job.step("span", tiles.sortWithinPartitions("tile", "key"), fields, "a bigint, b bigint")
        return components(self.job, edges)

    def _with_sizes(self, frame: DataFrame, group: str, fewest: int) -> DataFrame:
        """Adds how many `lefts` and `rights` each group has, and leaves out those with too few for a pair."""
        of_group = Window.partitionBy(group)
        sides = {"lefts": F.col("key") < 0, "rights": F.col("key") >= 0}
        sized = frame.withColumns({name: F.count(F.when(it, 1)).over(of_group) for name, it in sides.items()})
        return sized.where("lefts > 0 and rights > 0" if self.job.links else f"rights >= {fewest}")

    def _tiles(self, frame: DataFrame, group: str, most: int, spread: int = 1) -> DataFrame:
        """Repeats each row for each `tile` that it is in. A group is cut into `spread` blocks if it can be.

        A row's `role` is 2 on a tile's left side, 0 on its right side, and 1 in a block paired with itself.
        """

        def blocks(size: str) -> str:
            return f"greatest(1, ceil({size} / {most}), least({spread}, {size} div {FEWEST_A_BLOCK}))"

        lefts, rights = blocks("lefts"), blocks("rights")
        if self.job.links:
            own, others = f"if(key < 0, {lefts}, {rights})", f"if(key < 0, {rights}, {lefts})"
            role = "if(key < 0, 2, 0)"
        else:
            own, others, role = rights, rights, "1 + int(sign(block - other))"
        placed = frame.selectExpr(
            "*", f"pmod(xxhash64(first), {own}) as block", f"explode(sequence(0, {others} - 1)) as other"
        ).selectExpr("*", f"{role} as role")
        tile = f"concat_ws(':', {group}, if(role = 0, block, other), if(role = 0, other, block)) as tile"
        kept = [name for name in frame.columns if name not in (group, "lefts", "rights")]
        return placed.selectExpr(tile, "role", *kept)


def _one_task_bytes(job: Job) -> int:
    given = str(job.spark.conf.get(ONE_TASK, None) or ONE_TASK_BYTES)
    if not given.isdecimal():
        raise SimidxError(f"{ONE_TASK} cannot be {given!r}; use a whole number of bytes")
    return int(given)
