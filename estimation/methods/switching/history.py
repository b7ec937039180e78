"""The steps in health that the filters saw."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from estimation.methods.history import Change
from estimation.methods.switching.changes import health_of, step_between
from estimation.methods.switching.inquiry import Findings

FILTER_ERROR = 0.015  # of a step in log θ: the filters' bias, which their covariance leaves out


def changes_of(findings: Findings, members: Sequence[str]) -> list[Change]:
    track, changes = findings.track, []
    healths = [health_of(track, *segment) for segment in track.segments]
    for block, (before, after) in zip(track.changes, pairwise(healths), strict=True):
        step, covariance = step_between(before, after)
        at = block * findings.block_samples / findings.record.sample_rate
        sigma = np.hypot(np.sqrt(np.diag(covariance)), FILTER_ERROR)
        changes += [Change(members[i], at, step[i], sigma[i]) for i in np.flatnonzero(step)]
    return changes
