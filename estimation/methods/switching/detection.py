"""When the structure changed and which sensors lied, for a whole record."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from estimation.arrays import Floats
from estimation.measurements import Measurements
from estimation.methods.history import Change, health_tables
from estimation.methods.interface import Evidence
from estimation.methods.switching.history import changes_of
from estimation.methods.switching.inquiry import Findings, inquire
from estimation.methods.switching.signal_faults import (
    at_record_rate,
    expected_readings,
    named_faults,
)
from estimation.progress import Progress, portion, silent
from estimation.results import Fault, MemberHealth, Table
from estimation.screening import merge_faults
from estimation.structures.build import build_model
from estimation.structures.pieces import split


@dataclass(frozen=True)
class Detection:
    """`faults` include those of screening. `tables` holds "faults" and "signals"."""

    faults: list[Fault]
    changes: list[Change]
    tables: dict[str, Table]

    @property
    def start(self) -> float:
        """The time from which the structure stayed as it is at the record's end."""
        return max((change.at for change in self.changes), default=0.0)

    @property
    def changed_at(self) -> dict[str, float]:
        """When each member that lost stiffness took its largest fall."""
        falls = sorted((c for c in self.changes if c.step < 0), key=lambda change: -change.step)
        return {fall.member: fall.at for fall in falls}

    def histories(self, health: Sequence[MemberHealth]) -> dict[str, Table]:
        """The tables health, health_low and health_high, which end on the final `health`."""
        return health_tables(health, self.changes, self.tables["signals"].axis)


def detect(evidence: Evidence, progress: Progress = silent) -> Detection:
    """Let damage and sensor faults compete in each piece of the structure's model."""
    screened = evidence.screened
    signals = replace(screened, values=screened.values.copy())
    doubt = replace(screened, values=np.zeros(screened.values.shape))
    faults, changes = list(evidence.faults), []
    pieces = split(build_model(evidence.structure))
    for i, (model, *_) in enumerate(pieces):
        record = screened.where(lambda sensor: sensor.channel in model.readings)  # noqa: B023
        report = portion(progress, i / len(pieces), (i + 1) / len(pieces))
        if record.sensors and (findings := inquire(model, evidence.structure, record, report)):
            changes += changes_of(findings, model.member_names)
            faults += _mend(findings, signals, doubt)
    faults = merge_faults(faults)
    for fault in evidence.faults:
        doubt.column(fault.channel)[doubt.span(fault.start, fault.end)] = 1.0
    return Detection(faults, changes, {"faults": doubt.table(), "signals": signals.table()})


def _mend(findings: Findings, signals: Measurements, doubt: Measurements) -> list[Fault]:
    """Name the piece's faults, and write its part of the two tables in place."""
    record = findings.record
    probability = np.maximum(findings.signals.by_sample(findings.probability), findings.strayed)
    for channel, row in zip(record.channels, probability, strict=True):
        doubt.column(channel)[:] = np.repeat(row, findings.signals.factor)[: record.samples]
    if findings.track.live.all():
        return []
    expected = expected_readings(findings)
    faults = named_faults(findings, expected)
    missing = np.isnan(record.without(faults).values)
    for column in np.flatnonzero(missing.any(axis=0)):
        rebuilt: Floats = at_record_rate(findings, expected[column, None])[0]
        np.copyto(signals.column(record.channels[column]), rebuilt, where=missing[:, column])
    return faults
