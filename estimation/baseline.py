"""Records of a structure when it was sound, and what the methods have learnt from them."""

import io
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from estimation.measurements import Measurements

Lesson = dict[str, NDArray[Any]]


class Baseline:
    """Each lesson is learnt once, at its first use, and can be stored with `to_bytes`.

    `load` is called only when a lesson is missing, so a stored baseline reads no record again.
    A lesson's name ends in its version ("health-1"): a new layout takes a new name, and is learnt
    afresh from the records.
    """

    def __init__(
        self, load: Callable[[], Sequence[Measurements]], stored: bytes | None = None
    ) -> None:
        self._load = load
        self._lessons: dict[str, Lesson] = _unpack(stored) if stored else {}
        self.has_news = False  # whether there are lessons that `stored` lacked

    @classmethod
    def of(cls, *records: Measurements) -> "Baseline":
        return cls(lambda: records)

    @cached_property
    def records(self) -> list[Measurements]:
        """The sound records, without the ground-truth sensors that no estimator may see."""
        return [record.where(lambda sensor: not sensor.ground_truth) for record in self._load()]

    def lesson(self, name: str, learn: Callable[[list[Measurements]], Lesson]) -> Lesson:
        """The arrays that `learn` makes of the records. Numbers and text only: no objects."""
        if name not in self._lessons:
            self._lessons[name] = learn(self.records)
            self.has_news = True
        return self._lessons[name]

    def to_bytes(self) -> bytes:
        """An NPZ archive of the lessons, with an array for each "lesson/key"."""
        arrays = {
            f"{name}/{key}": array
            for name, lesson in self._lessons.items()
            for key, array in lesson.items()
        }
        buffer = io.BytesIO()
        np.savez_compressed(buffer, allow_pickle=False, **arrays)
        return buffer.getvalue()


def _unpack(stored: bytes) -> dict[str, Lesson]:
    lessons: dict[str, Lesson] = defaultdict(dict)
    with np.load(io.BytesIO(stored), allow_pickle=False) as archive:
        for path in archive.files:
            name, _, key = path.partition("/")
            lessons[name][key] = archive[path]
    return dict(lessons)
