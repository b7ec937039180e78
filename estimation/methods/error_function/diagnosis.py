"""The default engine: every sensor against what the baseline says that the others imply."""

from dataclasses import dataclass, field
from itertools import compress

import numpy as np

from estimation.arrays import Floats
from estimation.baseline import Baseline, Lesson
from estimation.errors import InputRefused
from estimation.measurements import Measurements
from estimation.methods.error_function import verdict
from estimation.methods.error_function.alarms import Alarm, standing, thresholds
from estimation.methods.error_function.causes import assign_causes
from estimation.methods.error_function.frames import Frames
from estimation.methods.error_function.habits import new_trains
from estimation.methods.error_function.isolation import Search
from estimation.methods.error_function.learning import learn_relation
from estimation.methods.error_function.levels import examine_levels
from estimation.methods.error_function.rebuilding import rebuild
from estimation.methods.error_function.relation import Relation
from estimation.methods.error_function.scores import Examiner
from estimation.methods.interface import Evidence
from estimation.results import Fault, FaultKind, Notice, Table, Verdict
from estimation.screening import merge_faults
from estimation.screening.faults import PILED_UP, SAME_FAULT

FALSE_ALARM_RATE = 0.01
NO_BASELINE = (
    "The error function learns how the sensors relate from a baseline, and there is none. "
    "Mark a campaign in which the sensors were sound as the baseline, or give one with --baseline."
)


@dataclass(frozen=True)
class Diagnosis:
    """`faults` include those that the evidence already had.

    `changed` says that the sensors relate otherwise than in the baseline, and that no sensor's
    fault explains it. The tables are `error_function` and `signals`.
    """

    faults: list[Fault]
    verdict: Verdict
    warnings: list[Notice] = field(default_factory=list)
    tables: dict[str, Table] = field(default_factory=dict)
    changed: bool = False


def diagnose(evidence: Evidence, false_alarm_rate: float = FALSE_ALARM_RATE) -> Diagnosis:
    """Raises InputRefused if there is no baseline, or if it or the record is too poor to use."""
    relation = _relation(evidence.baseline, evidence.screened)
    evidence = _less_habits(evidence, relation)
    record = evidence.screened
    frames = relation.frames(record)
    sensors = [record.sensors[record.channels.index(channel)] for channel in relation.channels]
    references = np.array([sensor.reference for sensor in sensors])

    examiner = Examiner(relation, frames, sensors)
    threshold = thresholds(relation.boldness, len(frames.present), false_alarm_rate)
    explanations = Search(examiner, frames.present, references, threshold).explanations()
    causes = (assign_causes(examiner, explanation) for explanation in explanations)
    blamed, unexplained, found = min(causes, key=lambda cause: cause.cost)
    levels = examine_levels(examiner, found.trusted, sensors, list(blamed))

    fresh = [_fault(record, relation, frames, *item) for item in (blamed | levels.faults).items()]
    trains = new_trains(evidence.measurements, relation.habits, relation.seconds)
    known = [f for f in [*evidence.faults, *trains] if not _is_amplified_habit(f, fresh)]
    faults = merge_faults(known + fresh, lull=min(2 * relation.seconds, SAME_FAULT))
    errors = np.maximum(standing(found.scores.evidence, threshold), levels.standing)
    errors[~frames.present] = np.nan
    return Diagnosis(
        faults=faults,
        verdict=verdict.judge(relation, frames, references, unexplained),
        warnings=verdict.warnings(record, relation, levels.real),
        tables={
            "error_function": _table(record, relation, frames, errors),
            "signals": rebuild(record, examiner, found.trusted, faults),
        },
        changed=bool(unexplained),
    )


def _relation(baseline: Baseline | None, record: Measurements) -> Relation:
    if baseline is None:
        raise InputRefused(NO_BASELINE)
    relation = Relation.from_lesson(baseline.lesson("relation-1", _learn)).fitted_to(record)
    if len(relation.channels) < 2:
        raise InputRefused(
            "The record shares fewer than two sensors with the baseline, so none can be checked "
            "against another. Mark a record of the present sensors as the baseline."
        )
    if len(relation.cross) < verdict.LEAST_BINS:
        raise InputRefused(
            f"The record's rate of {record.sample_rate:g} Hz is too far below the baseline's "
            f"{relation.rate:g} Hz. Mark a record at the present rate as the baseline."
        )
    if record.duration < (least := verdict.LEAST_WINDOWS * relation.seconds):
        raise InputRefused(
            f"The record is too short to show a fault. Record for at least {np.ceil(least):.0f} s."
        )
    return relation


def _less_habits(evidence: Evidence, relation: Relation) -> Evidence:
    """Bursts on a sensor that had them in the baseline are judged here, against those."""
    bursty = set(compress(relation.channels, relation.bursty))
    kept = [f for f in evidence.faults if not (f.kind == "noise" and f.channel in bursty)]
    return evidence if len(kept) == len(evidence.faults) else evidence.with_faults(kept)


def _learn(records: list[Measurements]) -> Lesson:
    return learn_relation(records).to_lesson()


def _fault(
    record: Measurements, relation: Relation, frames: Frames, alarm: Alarm, kind: FaultKind
) -> Fault:
    column = record.channels.index(relation.channels[alarm.channel])
    first, stop = frames.span(alarm.first, alarm.stop)
    y = record.values[first + frames.window : stop - frames.window, column]
    if kind == "gain" and np.isfinite(y).any():
        piled_up = min(np.mean(y == np.nanmax(y)), np.mean(y == np.nanmin(y)))
        kind = "clipping" if piled_up > max(PILED_UP, 2 / len(y)) else kind
    return record.fault(column, first, stop, kind)


def _is_amplified_habit(fault: Fault, fresh: list[Fault]) -> bool:
    """A high gain lifts a sensor's own spikes above those of its baseline."""
    return fault.kind == "spikes" and any(
        (gain.kind, gain.channel) == ("gain", fault.channel)
        and min(gain.end, fault.end) - max(gain.start, fault.start)
        > 0.8 * (fault.end - fault.start)
        for gain in fresh
    )


def _table(record: Measurements, relation: Relation, frames: Frames, errors: Floats) -> Table:
    columns = dict(zip(relation.channels, errors.T, strict=True))
    return Table(frames.centres / record.sample_rate, columns)
