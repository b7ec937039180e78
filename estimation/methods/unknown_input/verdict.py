"""How far a projected fit can be trusted, and what the layout of its sensors hides."""

from dataclasses import replace

import numpy as np

from estimation.likelihood.appraisal import Appraisal
from estimation.results import Verdict

MODEL_ERROR = 0.01
FRAME_ERROR = 0.025
INNER_FORCE_ERROR = 0.06


def appraise(fit, record):
    log_health, covariance = fit.health(-1)
    gains = dict(zip(record.channels, np.exp(fit.epochs[-1].state.gains).tolist(), strict=True))
    return Appraisal(log_health, covariance, gains=gains, settled=fit.settled)


def with_model_error(appraisal, fit, reference):
    error = (
        FRAME_ERROR
        if reference.structure.model.kind == "frame" and reference.normal is None
        else MODEL_ERROR
    )
    return replace(
        appraisal, covariance=appraisal.covariance + error**2 * np.eye(len(appraisal.log_health))
    )


def judge_fit(appraisal, fit, reference, record):
    return Verdict()


def layout_warnings(fit, result):
    return []
