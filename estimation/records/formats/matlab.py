"""MATLAB files up to version 7. Version 7.3 is HDF5."""

import struct
import zlib
from collections.abc import Iterator

import numpy as np
from scipy.io import loadmat

from estimation.records.blocks import Block, NoHistory, Request
from estimation.records.limits import check_unpacked
from estimation.records.variables import Variable, read_variables

HEADER_BYTES = 128
COMPRESSED = 15  # the type of an element that holds another, deflated
DEEPEST = 8


def read(request: Request) -> list[Block]:
    unpacked = _unpacked_bytes(request)
    check_unpacked(request.path.stat().st_size, unpacked)
    request.check_fits_preview(unpacked)
    with request.path.open("rb") as file:
        contents = loadmat(file)
    variables = [
        variable
        for name, value in contents.items()
        if not name.startswith("__")
        for variable in _inside((name,), value)
    ]
    if "__function_workspace__" in contents and not any(v.size > 1 for v in variables):
        raise NoHistory(
            "It holds only MATLAB objects, such as tables. Save plain arrays, or use writetable."
        )
    return read_variables(variables, request)


def _unpacked_bytes(request: Request) -> int:
    """The size of all variables, as their own tags state it."""
    total = 0
    with request.path.open("rb") as file:
        tag = struct.Struct("<II" if file.read(HEADER_BYTES).endswith(b"IM") else ">II")
        while len(head := file.read(tag.size)) == tag.size:
            kind, size = tag.unpack(head)
            end = file.tell() + size
            if kind == COMPRESSED:
                size = tag.unpack(zlib.decompressobj().decompress(file.read(4096), tag.size))[1]
            total += size
            file.seek(end)
    return total


def _inside(path: tuple[str, ...], value: object) -> Iterator[Variable]:
    """The arrays in a value, through structs and cells. Sparse matrices and objects hold none."""
    if type(value) is not np.ndarray or len(path) > DEEPEST:
        return
    if not value.dtype.hasobject:
        yield Variable.of(path, value)
        return
    items = value.ravel()
    if not value.dtype.names and all(_is_text(item) for item in items):
        yield Variable.of(path, np.array(["".join(item) for item in items]))
        return
    for number, item in enumerate(items, 1):
        place = path if len(items) == 1 else (*path[:-1], f"{path[-1]}({number})")
        if value.dtype.names:
            for name in value.dtype.names:
                yield from _inside((*place, name), item[name])
        else:
            yield from _inside(place, item)


def _is_text(item: object) -> bool:
    return isinstance(item, np.ndarray) and item.dtype.kind == "U"
