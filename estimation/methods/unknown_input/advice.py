"""What the layout of the sensors hides from a projected fit, and what would show it."""

import numpy as np

from estimation.likelihood.projected.problem import Problem
from estimation.methods.unknown_input.verdict import MOSTLY_AMBIENT, Misfit
from estimation.results import Notice, Result

SAMPLES_PER_CYCLE = 4  # of a part's first mode with its cuts held: with fewer it moves statically


def advise(problem: Problem, misfit: Misfit, result: Result) -> list[Notice]:
    notices = _hidden(problem) + _static(problem, result)
    if problem.inputs.ground and misfit.ambient > MOSTLY_AMBIENT:
        message = "Other loads shook the structure too, and the ground motion holds part of them."
        notices.append(Notice(code="ground_mixed", message=message))
    return notices


def _hidden(problem: Problem) -> list[Notice]:
    names = np.compress(problem.hidden, problem.model.member_names)
    if not len(names):
        return []
    cause, cure = "the unknown force", "Add a sensor on it, or measure the force."
    if problem.inputs.cuts:
        cause, cure = "a motion of the cuts", "Add a sensor on each cut."
    elif problem.inputs.ground:
        cause = "a motion of the ground"
        cure = (
            "The ground motion is right only if it is sound. "
            "Add an accelerometer on the ground (floor 0), or a drift sensor or gauge on it."
        )
    message = (
        f"With these sensors, a loss in member {', '.join(names)} cannot be told from {cause}."
    )
    return [Notice(code="hidden_members", message=f"{message} {cure}")]


def _static(problem: Problem, result: Result) -> list[Notice]:
    if not problem.inputs.cuts or any(row.state != "undetermined" for row in result.health):
        return []
    needed = SAMPLES_PER_CYCLE * problem.model.modes().omega[0] / (2 * np.pi)
    if problem.sample_rate >= needed:
        return []
    message = (
        "At this sample rate the part only follows its cuts, and its shape is then the same "
        f"whatever its stiffness. Sample at {needed:.0f} Hz or more, or watch a longer part."
    )
    return [Notice(code="static_part", message=message)]
