"""Each member's health through the record: the filters' steps, ending on the reported value."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from estimation.arrays import Floats
from estimation.judgement import INTERVAL_SIGMAS, WIDEST_SIGMA
from estimation.methods.switching.changes import health_of, step_between
from estimation.methods.switching.inquiry import Findings
from estimation.results import MemberHealth, Table

FILTER_ERROR = 0.015  # of a step in log θ: the filters' bias, which their covariance leaves out
MOST_ROWS = 2000


@dataclass(frozen=True)
class Change:
    """log θ of a member moved by `step`, with deviation `sigma`, at `at` seconds."""

    member: str
    at: float
    step: float
    sigma: float


def changes_of(findings: Findings, members: Sequence[str]) -> list[Change]:
    track, changes = findings.track, []
    healths = [health_of(track, *segment) for segment in track.segments]
    for block, (before, after) in zip(track.changes, pairwise(healths), strict=True):
        step, covariance = step_between(before, after)
        at = block * findings.block_samples / findings.record.sample_rate
        sigma = np.hypot(np.sqrt(np.diag(covariance)), FILTER_ERROR)
        changes += [Change(members[i], at, step[i], sigma[i]) for i in np.flatnonzero(step)]
    return changes


def health_tables(
    health: Sequence[MemberHealth], changes: Sequence[Change], time: Floats
) -> dict[str, Table]:
    """Going back from the record's end, each step is undone and its variance widens the band."""
    at_steps = np.searchsorted(time, [change.at for change in changes])
    regular = np.linspace(0, len(time) - 1, MOST_ROWS).astype(int)
    rows = np.unique(np.concatenate([regular, at_steps - 1, at_steps]).clip(0, len(time) - 1))
    time = time[rows]
    value, low, high = {}, {}, {}
    for row in health:
        undone, variance = np.zeros(len(time)), np.zeros(len(time))
        for change in changes:
            if change.member == row.member:
                undone[time < change.at] -= change.step
                variance[time < change.at] += change.sigma**2
        width = INTERVAL_SIGMAS * np.minimum(np.sqrt(variance), WIDEST_SIGMA)
        value[row.member] = row.value * np.exp(undone)
        low[row.member] = value[row.member] / np.exp(np.hypot(np.log(row.value / row.low), width))
        high[row.member] = value[row.member] * np.exp(np.hypot(np.log(row.high / row.value), width))
    named = {"health": value, "health_low": low, "health_high": high}
    return {name: Table(time, columns) for name, columns in named.items()}
