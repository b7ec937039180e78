"""How a table parts its cells and writes its numbers, decided from many rows."""

import csv
import math
import re
import unicodedata
from collections import Counter
from typing import NamedTuple

from estimation.errors import InputRefused
from estimation.records.stamps import is_stamp

SPACES = " "
SEPARATORS = ("\t", ";", "|", ",", SPACES)  # the first wins a tie
SAMPLE_CELLS = 3000
SCORED_LINES = 100
# Splitting at spaces also splits at tabs, but loses empty cells. It must do clearly better.
SPACES_HANDICAP = 0.05
_BLANKS = {"", "-", "--", "---", "?", "na", "n/a", "null", "none", "nan", "-nan", "nat"}
_INFINITIES = {sign + word for sign in ("", "+", "-") for word in ("inf", "infinity", "∞")}
MISSING = _BLANKS | _INFINITIES | {"#n/a", "#nv", "#num!", "#div/0!", "#value!", "#ref!"}

_NUMBER = re.compile(r"[-+−]?(\d+[.,]?\d*|[.,]\d+)([eEdD][-+−]?\d+)?", re.ASCII)
_GROUPED = re.compile(
    r"[-+−]?[1-9]\d{0,2}([.,' \u00a0\u202f’])\d{3}(\1\d{3})*(?!\1)([.,]\d*)?", re.ASCII
)
_ACCOUNTED = re.compile(r"\(([\d.,]+)\)|(\d[\d.,eE-]*)-", re.ASCII)
_ASCII = str.maketrans("−dD", "-ee", "' \u00a0\u202f’")


class Dialect(NamedTuple):
    """`thousands` says that the mark which is not `decimal` groups the digits."""

    separator: str
    decimal: str = "."
    thousands: bool = False

    def split(self, line: str) -> list[str]:
        if self.separator == SPACES:
            if '"' not in line:
                return line.split()
            return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]
        if '"' in line:
            line = line.replace("\r", "")[: csv.field_size_limit()]
            cells = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
        else:
            cells = line.split(self.separator)
        return [cell.strip() for cell in cells]

    def number(self, cell: str) -> float | None:
        """NaN for a missing reading; None for text that is no number."""
        cell, other = _plain(cell), "," if self.decimal == "." else "."
        plain = _NUMBER.fullmatch(cell)
        if not plain or (self.thousands and other in cell):
            if grouped := _GROUPED.fullmatch(cell):
                cell = cell.replace(grouped[1], "")
            elif not plain:
                return math.nan if cell.lower() in MISSING else None
        return float(cell.translate(_ASCII).replace(",", "."))


def _plain(cell: str) -> str:
    """A number less a spreadsheet's styles: wide digits, and (1.5) or 1.5- for −1.5."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell)
    if cell.endswith((")", "-")) and (match := _ACCOUNTED.fullmatch(cell)):
        return f"-{match[1] or match[2]}"
    return cell


def is_number(cell: str) -> bool:
    cell = _plain(cell)
    return bool(_NUMBER.fullmatch(cell) or _GROUPED.fullmatch(cell))


def is_value(cell: str) -> bool:
    return is_number(cell) or is_stamp(cell)


def find_dialect(lines: list[str]) -> Dialect:
    filled = [line for line in lines if line.strip()]
    sample = last_lines(filled)
    some = sample[:: 1 + len(sample) // SCORED_LINES]
    scores = {mark: _score(Dialect(mark), some) for mark in SEPARATORS}
    scores[SPACES] -= SPACES_HANDICAP if any("\t" in line for line in some) else 0
    separator = max(scores, key=lambda mark: round(scores[mark], 2))
    if separator != "," and not any(separator in line.strip() for line in sample[-3:]):
        separator = (
            _for_one_column(filled, sample) if scores[","] >= scores[separator] else separator
        )
    cells = [_plain(c) for line in sample for c in Dialect(separator).split(line) if is_number(c)]
    return Dialect(separator, *_marks(cells, separator))


def last_lines(lines: list[str]) -> list[str]:
    """Enough lines to judge by, from where the preamble is surely over."""
    width = max(len(re.findall(r"[\s,;|]+", line)) for line in lines[-50:]) + 1 if lines else 1
    return lines[-max(SAMPLE_CELLS // width, 60) :]


def _score(dialect: Dialect, lines: list[str]) -> float:
    """The mean share of a line's characters that fall in cells which are values."""
    total = 0.0
    for line in lines:
        cells = dialect.split(line)
        # "1,234,567" is three cells far more often than one number.
        good = (
            c
            for c in cells
            if _NUMBER.fullmatch(c) or c.lower() in MISSING or (len(cells) > 1 and is_value(c))
        )
        total += sum(map(len, good)) / max(sum(map(len, cells)), 1)
    return total / max(len(lines), 1)


def _for_one_column(lines: list[str], sample: list[str]) -> str:
    """Lines such as "12,5" are one column with a decimal comma, or two of whole numbers."""
    pairs = [
        line.strip() for line in sample if re.fullmatch(r"\s*[-+]?\d+,\d+([eE][-+]?\d+)?\s*", line)
    ]
    if not pairs or any(re.match(r"-0,|.*,0\d|.*[eE]", pair) for pair in pairs):
        return "\t"
    headings = [line for line in lines[: len(lines) // 2 + 1] if not is_number(line.strip())]
    if headings:
        return "," if len(Dialect(",").split(headings[-1])) == 2 else "\t"
    raise InputRefused(
        f"A line such as {pairs[0]!r} could be one number with a decimal comma, or two numbers. "
        "Add a header row that names the columns."
    )


def _marks(numbers: list[str], separator: str) -> tuple[str, bool]:
    """The decimal mark, and whether the other mark groups thousands."""
    sure: Counter[str] = Counter()
    doubtful: dict[str, str] = {}
    grouping = set()
    for cell in numbers:
        grouped = _GROUPED.fullmatch(cell)
        if grouped and _NUMBER.fullmatch(cell):  # such as 1,234
            doubtful[grouped[1]] = cell
        elif grouped:
            grouping.add(grouped[1])
        else:
            sure.update(mark for mark in ".," if mark in cell)
    for decimal, other in (".,", ",."):
        if other in grouping or (sure[decimal] and not sure[other] and other in doubtful):
            return decimal, True
    if sure:
        return sure.most_common(1)[0][0], False
    if (
        "," in doubtful
        and separator != ";"
        and any(c.lstrip("-+").isdigit() and int(c) for c in numbers)
    ):
        raise InputRefused(
            f"The comma in {doubtful[',']!r} could be a decimal mark or could group thousands. "
            "Export the numbers with no thousands separator."
        )
    return ("," if "," in doubtful else "."), False
