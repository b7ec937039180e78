"""The one place for what follows from an analysis."""

import logging

from monitoring.models import Analysis

logger = logging.getLogger(__name__)


def after_analysis(analysis: Analysis) -> None:
    """Runs once when an analysis ends done, refused or failed.

    It is inside the transaction that ends the analysis, with the structure locked, so what it
    writes cannot be lost or raced. It must not wait on the network.
    """
    logger.info("Analysis %s", analysis.status, extra={"analysis": analysis.pk})
