"""One NumPy array. An array of Python objects is refused, since loading it could run code."""

from typing import IO

import numpy as np
from numpy.lib import format as npy_format

from estimation.errors import InputRefused
from estimation.records.blocks import Block, Request
from estimation.records.variables import fields_of, read_variables


def read(request: Request) -> list[Block]:
    with request.path.open("rb") as file:
        if read_header(file)[1].hasobject:
            raise InputRefused("It holds pickled Python objects. Save a plain array of numbers.")
    array = np.load(request.path, mmap_mode="r", allow_pickle=False)
    blocks = read_variables(list(fields_of(("",), array)), request)
    for block in blocks:  # so that nothing stays mapped to a file that may go
        block.traces[:] = [trace._replace(values=np.array(trace.values)) for trace in block.traces]
    return blocks


def read_header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    is_first = npy_format.read_magic(file) == (1, 0)
    reader = npy_format.read_array_header_1_0 if is_first else npy_format.read_array_header_2_0
    shape, _, dtype = reader(file)
    return shape, dtype
