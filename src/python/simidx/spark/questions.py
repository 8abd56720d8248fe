"""From the steps' matches to the answers of the functions."""

from pyspark.sql import DataFrame, Window
from pyspark.sql import functions as F

from .corpus import Corpus
from .rows import Rows


def find_pairs(corpus: Corpus) -> DataFrame:
    """`row_a`, `row_b` and `similarity`."""
    return corpus.ask_tiles("pairs").selectExpr(
        "least(a, b) as row_a", "greatest(a, b) as row_b", "similarity"
    )


def find_clusters(corpus: Corpus) -> DataFrame:
    """`cluster` and `row`."""
    return corpus.clusters().selectExpr("root as cluster", "key as row")


def find_duplicates(corpus: Corpus) -> DataFrame:
    """The `row` of each that is dropped, the `row_kept` in its place, and their `similarity`."""
    return corpus.ask_components("dedup").toDF("row", "row_kept", "similarity")


def find_links(corpus: Corpus, top: int, one_to_one: bool) -> DataFrame:
    """`row_left`, `row_right` and `similarity`, for the left rows that have a match."""
    if one_to_one:
        links = corpus.ask_components("assign")
    else:
        place = F.row_number().over(Window.partitionBy("a").orderBy(F.desc("similarity"), "b"))
        links = corpus.ask_tiles("link", top).withColumn("place", place).where(F.col("place") <= top)
    return links.selectExpr("-1 - a as row_left", "b as row_right", "similarity")


def find_matched(corpus: Corpus) -> DataFrame:
    """The `row` of each left one that has a match."""
    return corpus.ask_tiles("filter", top=1).selectExpr("-1 - a as row").distinct()


def with_ids(frame: DataFrame, rows: Rows, *suffixes: str) -> DataFrame:
    """Adds `id{suffix}` for each column `row{suffix}`, if the rows have ids."""
    for suffix in suffixes if "id" in rows.frame.columns else ():
        ids = rows.frame.selectExpr(f"row as row{suffix}", f"id as id{suffix}")
        frame = frame.join(ids, f"row{suffix}", "left").select(*frame.columns, f"id{suffix}")
    return frame
