"""Parquet tables. The rate and units may stand in the table's and the columns' metadata."""

from typing import Any

import pyarrow as pa
from pyarrow.parquet import ParquetFile

from estimation.records import properties
from estimation.records.blocks import Block, NoHistory, Request
from estimation.records.columns import Column, to_blocks
from estimation.records.labels import clock_unit, split_label
from estimation.records.limits import check_unpacked

BATCH_ROWS = 65_536
UNNAMED_INDEX = "__index_level_"  # pandas writes this


def read(request: Request) -> list[Block]:
    with ParquetFile(request.path) as file:
        fields = [field for field in file.schema_arrow if not pa.types.is_nested(field.type)]
        if not fields or not file.metadata.num_rows:
            raise NoHistory("It has no rows of numbers. Export one column for each channel.")
        rows = request.samples_to_read(len(fields), file.metadata.num_rows)
        groups = map(file.metadata.row_group, range(file.metadata.num_row_groups))
        if not request.budget:
            check_unpacked(request.path.stat().st_size, sum(g.total_byte_size for g in groups))
        batches, found = [], 0
        wanted = [field.name for field in fields]
        for batch in file.iter_batches(min(rows, BATCH_ROWS), columns=wanted, use_threads=False):
            batches.append(batch)
            if (found := found + batch.num_rows) >= rows:
                break
        stated = _properties(file.schema_arrow.metadata)
    table = pa.Table.from_batches(batches).slice(0, rows)
    columns = [_column(*pair, stated) for pair in zip(table.schema, table.columns, strict=True)]
    return to_blocks(columns, request, properties.rate(stated), properties.start(stated))


def _properties(metadata: dict[bytes, bytes] | None) -> dict[str, Any]:
    pairs = (metadata or {}).items()
    return {key.decode(errors="replace"): value.decode(errors="replace") for key, value in pairs}


def _column(field: pa.Field, cells: pa.ChunkedArray, stated: dict[str, Any]) -> Column:
    name, unit = split_label(field.name)
    kind = field.type
    if pa.types.is_duration(kind) or pa.types.is_time(kind):
        counts = cells.cast(pa.int32() if kind.bit_width == 32 else pa.int64())
        return Column(name, kind.unit, counts.to_numpy())
    if pa.types.is_decimal(kind):
        cells = cells.cast(pa.float64())
    elif not (pa.types.is_integer(kind) or pa.types.is_floating(kind)):
        return Column(name, None, cells.cast(pa.string()) if pa.types.is_date(kind) else cells)
    if name.startswith(UNNAMED_INDEX):
        is_clock = pa.types.is_floating(kind)
        return (
            Column("timestamp", None, cells.to_numpy())
            if is_clock
            else Column("", None, pa.nulls(0))
        )
    unit = properties.units(_properties(field.metadata), 1)[0] or unit
    if unit is None and clock_unit(name, None) is None:
        unit = properties.units(stated, 1)[0]
    return Column(name, unit, cells.to_numpy())
