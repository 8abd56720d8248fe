"""From a DataFrame to numbered rows, each with its text."""

import json
import uuid
from collections.abc import Sequence
from dataclasses import dataclass, replace

from pyspark.sql import Column, DataFrame, Row
from pyspark.sql import functions as F
from pyspark.sql.types import (
    ArrayType,
    BooleanType,
    DataType,
    DateType,
    DayTimeIntervalType,
    MapType,
    NumericType,
    StructType,
    TimestampNTZType,
    TimestampType,
)

from .job import Job, SimidxError

ORDERED = (NumericType, BooleanType, DateType, TimestampType, TimestampNTZType, DayTimeIntervalType)


@dataclass(frozen=True)
class Rows:
    frame: DataFrame
    """The columns that were stored, with `row`, which counts from 0, `text`, and perhaps `fields`."""
    cached: DataFrame
    parts: list[Row]
    """What was counted in each run of consecutive rows, in their order."""

    @property
    def count(self) -> int:
        return self.total("rows")

    @property
    def size(self) -> int:
        """The bytes of the texts."""
        return self.total("size")

    def total(self, name: str) -> int:
        return sum(part[name] for part in self.parts)


def number(
    job: Job, stored: DataFrame, text: Column, order: Sequence[str] = (), counts: Sequence[Column] = ()
) -> Rows:
    """Computes `stored` once, and numbers its rows: by the columns of `order`, and then as they lie."""
    # Spark would take an equal plan from its cache, though the files may have changed since.
    stored = stored.withColumn("run", F.lit(uuid.uuid4().int >> 65))
    placed = {"partition": F.spark_partition_id(), "serial": F.monotonically_increasing_id()}
    cached = job.cache(stored.withColumns(placed))
    rows = cached.withColumn("text", text)
    sizes = F.count("*").alias("rows"), F.sum(F.octet_length("text")).alias("size")
    parts = rows.groupBy(*order, "partition").agg(F.min("serial").alias("first"), *sizes, *counts).collect()
    parts.sort(key=lambda part: part[: len(order) + 1])

    runs: list[list[dict[str, int]]] = [[] for _ in range(1 + max((it.partition for it in parts), default=0))]
    earlier = 0
    for part in parts:
        runs[part.partition].append({"first": part.first, "shift": earlier - part.first})
        earlier += part.rows
    for of_partition in runs:
        of_partition.sort(key=lambda run: -run["first"])
    table = F.from_json(F.lit(json.dumps(runs)), "array<array<struct<first: bigint, shift: bigint>>>")
    own = F.filter(table[F.col("partition")], lambda run: run["first"] <= F.col("serial"))[0]
    rows = rows.withColumn("row", F.col("serial") + own["shift"]).drop("run", *placed)
    return Rows(rows, cached, parts)


class Table:
    """A user's frame. Its columns go by position, since their names may repeat, or be those of ours."""

    def __init__(self, frame: DataFrame, source: str, hidden: int = 0) -> None:
        """The last `hidden` columns are not the user's."""
        if not hasattr(frame, "sparkSession"):
            raise SimidxError(f"{source} is a {type(frame).__name__}; pass a Spark DataFrame")
        self.source, self._fields = source, frame.schema.fields
        self.names = [field.name for field in self._fields[: len(self._fields) - hidden]]
        self.positions = [f"c{position}" for position in range(len(self._fields))]
        self.frame = frame.toDF(*self.positions)

    def find(self, wanted: str) -> tuple[Column, DataType]:
        loosely = [name for name in self.names if name.strip().lower() == wanted.strip().lower()]
        if not loosely:
            raise SimidxError(f"{self.source} has no column {wanted!r}; it has: {', '.join(self.names)}")
        position = self.names.index(wanted if wanted in loosely else loosely[0])
        return F.col(self.positions[position]), self._fields[position].dataType

    def text(self, wanted: str | Sequence[str], missing: Sequence[str] = ()) -> Column:
        def of_column(name: str) -> Column:
            value = _words(*self.find(name), is_nested=False)
            return F.coalesce(F.when(~value.isin(*missing), value) if missing else value, F.lit(""))

        if not wanted:
            raise SimidxError(f"text names no column; {self.source} has: {', '.join(self.names)}")
        return F.concat_ws(" ", *map(of_column, [wanted] if isinstance(wanted, str) else wanted))

    def fields(self, job: Job, side: int = 0) -> Column:
        """The values of the plan's columns, as a step reads them. `side` picks a half of LEFT=RIGHT."""

        def field(written: str) -> Column:
            is_halved = job.links and "=" in written and written not in self.names
            value, kind = self.find(written.split("=", 1)[side] if is_halved else written)
            if isinstance(kind, TimestampType | DayTimeIntervalType):
                # As seconds, they do not depend on the session's time zone.
                value = value.cast("decimal(38, 6)")
            elif isinstance(kind, ArrayType | MapType | StructType):
                value = F.to_json(value)
            spelling = F.hex(F.coalesce(value.cast("string"), F.lit("")))
            return F.concat(F.lit("n" if isinstance(kind, NumericType) else "s"), spelling)

        return F.concat_ws(",", *map(field, job.plan["columns"]))

    def check_ordered(self, name: str) -> None:
        kind = self.find(name)[1]
        if not isinstance(kind, ORDERED):
            raise SimidxError(
                f"prefer needs numbers or dates, but column {name!r} is of type {kind.simpleString()}; "
                "cast it, or name another"
            )

    def texts(self, job: Job, text: str | Sequence[str], id: str | None, side: int = 0) -> Rows:
        """Only the texts, their `fields`, and the column `id` if there is one."""
        ids = [] if id is None else [self.find(id)[0].alias("id")]
        stored = self.frame.select(
            self.text(text).alias("text"), self.fields(job, side).alias("fields"), *ids
        )
        return number(job, stored, F.col("text"))

    def whole(self, job: Job, text: str | Sequence[str], id: str | None = None) -> Rows:
        added = {"fields": self.fields(job)} | ({} if id is None else {"id": self.find(id)[0]})
        rows = number(job, self.frame, self.text(text))
        return replace(rows, frame=rows.frame.withColumns(added))

    def restore(self, rows: DataFrame, **added: str) -> DataFrame:
        """Some of the whole rows, as they came. `added` has the name and the column of each that follows."""
        names = list(self.names)
        for name in added:
            numbered = [name, *(f"{name}_{number}" for number in range(2, len(names) + 2))]
            names.append(next(unused for unused in numbered if unused not in names))
        return rows.orderBy("row").select(*self.positions, *added.values()).toDF(*names)


def _words(value: Column, kind: DataType, is_nested: bool = True) -> Column:
    """A value as text. A nested one is its strings and numbers, without its keys."""
    if isinstance(kind, StructType):
        return F.concat_ws(" ", *(_words(value.getField(field.name), field.dataType) for field in kind))
    if isinstance(kind, MapType):
        return _words(F.map_values(value), ArrayType(kind.valueType))
    if isinstance(kind, ArrayType):
        return F.concat_ws(" ", F.transform(value, lambda each: _words(each, kind.elementType)))
    return F.lit("") if is_nested and isinstance(kind, BooleanType) else value.cast("string")
