"""Health from the likelihood of a record's spectrum, under a random load that is not measured."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from estimation.arrays import Floats
from estimation.errors import InputRefused
from estimation.judgement import DAMAGED_BELOW, state_of
from estimation.likelihood.appraisal import Appraisal, appraise_spectrum
from estimation.likelihood.misfit import ERROR_PER_EXCESS
from estimation.likelihood.reference import Reference, reference_for
from estimation.measurements import Measurements
from estimation.methods.doubts import UNSETTLED, end_unseen
from estimation.methods.interface import Evidence, Method, Settings
from estimation.progress import Progress, portion, silent
from estimation.results import Fault, MemberHealth, Result, Verdict
from estimation.screening import merge_faults
from estimation.structures.build import IS_A_PART, NO_MODEL, build_model
from estimation.structures.description import Structure
from estimation.structures.model import Model
from estimation.structures.pieces import split

MOST_COORDINATES = 250  # the fit then takes about a minute
GOOD_RATIO = 1.3  # a right model's misfit ratio stays below it
HARMLESS_EXCESS = 0.04  # a long record shows misfits this small, which move θ by under 1%
UNUSABLE_EXCESS = 0.5
EXCESS_MARGIN = 1.3  # two sound records of one structure differ this much in excess
LEAST_CYCLES = 8  # of the first mode: with fewer, the likelihood's peak is not Gaussian
WRONG_GAIN = 1.25  # no calibrated sensor is further off
LEAST_FOR_GAINS = 3  # channels, for a majority
END_SHARE = 0.25  # of the record: short enough to follow a late change, and long enough to fit
MOST_UNSEEN_END = 0.1  # of the record: loggers stop apart, and pad their last block

CHANGED = Verdict.because(
    "doubtful",
    "changed",
    "The stiffness changed during the record, so only its last quarter is judged. The methods auto "
    "and switching date the change.",
)


def objection(structure: Structure) -> str | None:
    if structure.model.kind == "none":
        return NO_MODEL
    if structure.model.is_part:
        return IS_A_PART
    if (size := build_model(structure).inner) > MOST_COORDINATES:
        return (
            f"The model has {size} degrees of freedom, and this method takes {MOST_COORDINATES}. "
            "Describe it with fewer members, or use unknown-input on a record of ground shaking."
        )
    return None


def assess(
    evidence: Evidence,
    start: float = 0.0,
    changed_at: Mapping[str, float] | None = None,
    *,
    guess: Floats | None = None,
    progress: Progress = silent,
) -> Result:
    """Health from `start` seconds to the end. `guess` is at log θ in the reference's model.

    `changed_at` dates the members that were seen to change before `start`.
    """
    reference = reference_for(evidence)
    record = reference.calibrated(evidence.screened)
    appraisal = _appraise(reference, record.between(start, record.duration), guess, progress)
    if appraisal is None:
        return _nothing_to_fit(reference, evidence)
    verdict = Verdict.worst([_judge_fit(appraisal, reference), _judge_end(reference.model, record)])
    widened = _with_model_error(appraisal, reference)
    result = reference.conclude(widened, verdict, changed_at)
    if any(row.changed_at is not None and row.state != "damaged" for row in result.health):
        fallen = _fallen(reference, record, appraisal, changed_at or {})
        result = reference.conclude(widened, verdict, changed_at, fallen)
    faults = [*evidence.faults, *gain_faults(appraisal, verdict, record)]
    return result.model_copy(update={"faults": merge_faults(faults)})


def _appraise(
    reference: Reference, record: Measurements, guess: Floats | None, progress: Progress = silent
) -> Appraisal | None:
    structure, twisting = reference.structure, reference.correction.twisting
    return appraise_spectrum(structure, reference.model, record, twisting, guess, progress)


def _nothing_to_fit(reference: Reference, evidence: Evidence) -> Result:
    if not set(evidence.measurements.channels) & set(reference.model.readings):
        raise InputRefused(
            "None of the record's sensors reads a motion that the model has. "
            "Check their quantity and direction in the structure file."
        )
    message = (
        "No stretch of the record with sound sensors is long enough to show the structure's modes. "
        "Record for longer, repair the sensors, and check the sample rate."
    )
    count = len(reference.model.members)
    unknown = Appraisal(reference.log_health, np.eye(count))
    result = reference.conclude(unknown, Verdict.because("unusable", "nothing_to_fit", message))
    return result.model_copy(update={"faults": list(evidence.faults)})


def _new_excess(appraisal: Appraisal, reference: Reference) -> float:
    """The misfit beyond chance, and beyond what the sound structure showed."""
    if appraisal.ratio <= GOOD_RATIO:
        return 0.0
    allowed = max(HARMLESS_EXCESS, EXCESS_MARGIN * (reference.excess or 0.0))
    return float(np.sqrt(max(appraisal.excess**2 - allowed**2, 0.0)))


def _with_model_error(appraisal: Appraisal, reference: Reference) -> Appraisal:
    error = ERROR_PER_EXCESS * _new_excess(appraisal, reference)
    widening = error**2 * np.eye(len(appraisal.log_health))
    return replace(appraisal, covariance=appraisal.covariance + widening)


def _judge_fit(appraisal: Appraisal, reference: Reference) -> Verdict:
    verdicts = []
    if excess := _new_excess(appraisal, reference):
        if reference.normal is None:
            message = (
                f"The {reference.structure.model.kind} model does not fit this record, so its "
                "members cannot be held to the file. A baseline is needed: a record of the "
                "structure while it is sound, which corrects the model."
            )
        else:
            message = (
                "The model fits this record less well than it fits the baseline. Something has "
                "changed that no member's stiffness explains: a mass, a support, a sensor's place "
                "or the load. Check these, and record again."
            )
        grave = excess > UNUSABLE_EXCESS
        verdicts.append(Verdict.because("unusable" if grave else "doubtful", "misfit", message))
    if appraisal.cycles < LEAST_CYCLES:
        message = (
            f"The fit has only {appraisal.cycles:.0f} cycles of the first mode to go by. "
            "Record for longer."
        )
        verdicts.append(Verdict.because("doubtful", "short_record", message))
    if not appraisal.settled:
        verdicts.append(UNSETTLED)
    return Verdict.worst(verdicts)


def _judge_end(model: Model, record: Measurements) -> Verdict:
    """Health is that at the record's end, and what breaks a member can break the logger too."""
    for piece in split(model):
        readings = piece.model.readings
        moving = np.array([c in readings and readings[c].row.any() for c in record.channels])
        sound = np.flatnonzero(np.isfinite(record.values)[:, moving].any(axis=1))
        if len(sound) and sound[-1] < (1 - MOST_UNSEEN_END) * record.samples:
            return end_unseen(sound[-1] / record.sample_rate)
    return Verdict()


def _fallen(
    reference: Reference, record: Measurements, after: Appraisal, changed_at: Mapping[str, float]
) -> list[str]:
    """The changed members whose loss the record establishes by itself, whatever the file says."""
    before = _appraise(reference, record.between(0, min(changed_at.values())), None)
    if before is None:
        return []
    fits = [
        Reference(reference.structure, reference.correction).relative(a) for a in (before, after)
    ]
    change, sigma = fits[1].log_health - fits[0].log_health, np.hypot(fits[0].sigma, fits[1].sigma)
    return [
        member
        for i, member in enumerate(reference.model.member_names)
        if member in changed_at and state_of(change[i], sigma[i]) == "damaged"
    ]


def gain_faults(appraisal: Appraisal, verdict: Verdict, record: Measurements) -> list[Fault]:
    """Channels that are off by a factor all through a record that the model otherwise explains."""
    if verdict.trust != "good" or len(appraisal.gains) < LEAST_FOR_GAINS:
        return []
    usual = np.median(list(appraisal.gains.values()))
    return [
        record.fault(column, 0, record.samples, "gain")
        for column, sensor in enumerate(record.sensors)
        if not sensor.reference
        and abs(np.log(appraisal.gains.get(sensor.channel, usual) / usual)) > np.log(WRONG_GAIN)
    ]


def run(evidence: Evidence, settings: Settings, progress: Progress) -> Result:
    """A fit of the whole would average over a change, so the record's end is fitted too."""
    result = assess(evidence, progress=portion(progress, 0.0, 1 - END_SHARE))
    if result.verdict.trust != "unusable" and evidence.shaking == "steady":
        start = (1 - END_SHARE) * evidence.screened.duration
        end = assess(evidence, start, progress=portion(progress, 1 - END_SHARE, 1.0))
        if end.verdict.trust == "good" and any(map(_differs, end.health, result.health)):
            result = end.model_copy(update={"verdict": CHANGED, "faults": result.faults})
    return result.model_copy(update={"tables": {"signals": evidence.screened.table()}})


def _differs(end: MemberHealth, whole: MemberHealth) -> bool:
    """By twice the half-width of the end's interval, which is about 4σ, and by enough to matter."""
    return bool(abs(np.log(end.value / whole.value)) > np.log(end.high / end.low / DAMAGED_BELOW))


METHOD = Method(
    name="spectral",
    summary="Each member's stiffness, from the spectrum of a record in which it did not change.",
    settings=Settings,
    objection=objection,
    run=run,
)
