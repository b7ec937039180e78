"""A table's columns, filled a stretch of rows at a time."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa

GROWTH = 1.5


class Store:
    """Floats go straight to their final arrays, so that the table is never in memory twice.

    `expected` rows are reserved. Pages that are never written take no memory.
    """

    def __init__(self, types: dict[int, pa.DataType], expected: int) -> None:
        self.rows = 0
        self._types, self._room = types, expected
        self._floats = {i: np.empty(expected) for i, kind in types.items() if kind == pa.float64()}
        self._parts: dict[int, list[pa.Array]] = {i: [] for i in types if i not in self._floats}

    def add(self, columns: Iterable[pa.Array], rows: int) -> None:
        stop = self.rows + rows
        if stop > self._room:
            self._reserve(int(GROWTH * stop))
        for i, column in zip(self._types, columns, strict=True):
            if i in self._floats:
                self._floats[i][self.rows : stop] = column.to_numpy(zero_copy_only=False)
            else:
                self._parts[i].append(column)
        self.rows = stop

    def _reserve(self, room: int) -> None:
        for i, old in self._floats.items():
            self._floats[i] = np.empty(room)
            self._floats[i][: self.rows] = old[: self.rows]
        self._room = room

    def columns(self) -> dict[int, Any]:
        """Numbers as NumPy vectors, and stamps as Arrow text."""
        found: dict[int, Any] = {i: values[: self.rows] for i, values in self._floats.items()}
        for i, parts in self._parts.items():
            column = pa.chunked_array(parts, self._types[i])
            found[i] = column if column.type == pa.string() else column.to_numpy()
        return found
