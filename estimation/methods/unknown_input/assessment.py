"""From the evidence to a Result, by the projected fit."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from estimation.errors import InputRefused
from estimation.judgement import NORMAL_VARIATION
from estimation.likelihood.appraisal import Appraisal
from estimation.likelihood.projected.changes import changed, follow
from estimation.likelihood.projected.fitting import Fit
from estimation.likelihood.projected.recovery import recover_inputs
from estimation.likelihood.reference import Reference, reference_for
from estimation.measurements import Measurements
from estimation.methods.history import Change, health_tables
from estimation.methods.interface import Evidence
from estimation.methods.unknown_input.scope import pose
from estimation.methods.unknown_input.verdict import (
    appraise,
    judge_fit,
    layout_warnings,
    with_model_error,
)
from estimation.progress import Progress, portion, silent
from estimation.results import Result, Table
from estimation.structures.description import Structure
from estimation.structures.model import Model


def assess(evidence: Evidence, progress: Progress = silent) -> Result:
    """Health, its history and the ground motion, of a whole structure or of a part."""
    reference = projected_reference(evidence)
    problem, record = pose(
        evidence.structure, reference.model, reference.calibrated(evidence.screened)
    )
    fit = follow(problem, record.values, portion(progress, 0.0, 0.95))
    return conclude(evidence, reference, fit, record)


def projected_reference(evidence: Evidence) -> Reference:
    return reference_for(evidence, "projected", partial(_appraise_sound, evidence.structure))


def _appraise_sound(structure: Structure, model: Model, sound: Measurements) -> Appraisal | None:
    try:
        problem, record = pose(structure, model, sound)
        return appraise(follow(problem, record.values), record)
    except InputRefused:
        return None


def conclude(evidence: Evidence, reference: Reference, fit: Fit, record: Measurements) -> Result:
    appraisal, changes = appraise(fit, record), list(_changes(fit))
    largest = sorted(changes, key=lambda change: abs(change.step))
    result = reference.conclude(
        with_model_error(appraisal, fit, reference),
        judge_fit(appraisal, fit, reference, record),
        changed_at={change.member: change.at for change in largest},
        fallen=_fallen(fit),
    )
    tables = health_tables(result.health, changes, record.time) | _ground_table(fit, record)
    warnings = layout_warnings(fit, result) + result.warnings
    return result.model_copy(
        update={"faults": list(evidence.faults), "warnings": warnings, "tables": tables}
    )


def _changes(fit: Fit) -> Iterator[Change]:
    members, rate = fit.problem.model.member_names, fit.problem.sample_rate
    for after, epoch in enumerate(fit.epochs[1:], start=1):
        step, covariance = fit.change(after - 1, after)
        for i in np.flatnonzero(changed(fit, after - 1, after)):
            yield Change(members[i], epoch.first / rate, step[i], np.sqrt(covariance[i, i]))


def _fallen(fit: Fit) -> list[str]:
    """The members that ended lower than they began. Strong shaking softens all of a sound
    structure a little, so a fall that most share counts only beyond the normal variation.
    """
    step, _ = fit.change(0, -1)
    shared = np.median(step[~fit.problem.hidden]) if not fit.problem.hidden.all() else 0.0
    own = step - shared * (np.log1p(-NORMAL_VARIATION) < shared < 0)
    fell = changed(fit, 0, -1) & (own < np.log1p(-NORMAL_VARIATION))
    return list(np.compress(fell, fit.problem.model.member_names))


def _ground_table(fit: Fit, record: Measurements) -> dict[str, Table]:
    """The ground's acceleration in the directions that some sensor feels."""
    problem = fit.problem
    felt = [i for i in range(len(problem.inputs.ground)) if problem.felt[i].any()]
    if not felt:
        return {}
    inputs = recover_inputs(fit, record.values)
    columns = {f"ground_{problem.inputs.ground[i]}": inputs[:, i] for i in felt}
    return {"inputs": Table(record.time, columns)}
