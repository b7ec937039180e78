"""How large a record may be. Each limit is checked before the memory that it guards is taken."""

from estimation.errors import InputRefused

MB = 2**20
MAX_FILE_BYTES = 4096 * MB
MAX_WHOLE_BYTES = 512 * MB  # UFF and the agencies' formats, which are parsed in one piece
MAX_FILES = 1000  # in one record, and in one zip
MAX_UNPACKED_BYTES = 2048 * MB
MAX_CHANNELS = 2048
MAX_DATASETS = 20_000  # in an HDF5 file
MAX_SAMPLES = 50_000_000  # in one channel, gaps included
MAX_VALUES = 250_000_000  # channels × samples: 2 GB as float64
MAX_SHEET_CELLS = 30_000_000  # a spreadsheet is loaded whole, at about 64 bytes a cell
FEWEST_SAMPLES = 10  # fewer numbers, among other things, are settings or notes

# Measurements pack about tenfold. Only a bomb is this large and packs this well.
MAX_PACKING_RATIO = 200
SMALL_UNPACKED_BYTES = 64 * MB

# A preview reads whole files up to this size in all, and past it only their first values.
PREVIEW_BYTES = 8 * MB
PREVIEW_VALUES = 500_000

SPLIT_IT = "Split the record, or export only the part to be analysed."


def check_size(channels: int, samples: int) -> None:
    check_count(channels, MAX_CHANNELS, "channels")
    check_count(samples, MAX_SAMPLES, "samples in a channel")
    check_total(channels * samples)


def check_bytes(size: int, limit: int) -> None:
    check_count(-(-size // MB), limit // MB, "MB in it")


def check_total(values: int) -> None:
    check_count(values, MAX_VALUES, "values")


def check_count(count: int, limit: int, noun: str) -> None:
    if count > limit:
        raise InputRefused(f"There are {count:,} {noun}, and the limit is {limit:,}. {SPLIT_IT}")


def check_unpacked(packed: int, unpacked: int) -> None:
    limit = min(MAX_UNPACKED_BYTES, max(SMALL_UNPACKED_BYTES, MAX_PACKING_RATIO * packed))
    if unpacked > limit:
        raise InputRefused(
            f"It unpacks to {unpacked // MB:,} MB or more, and the limit for a file of its size "
            f"is {limit // MB:,} MB. {SPLIT_IT}"
        )
