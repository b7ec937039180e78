"""A structure's results along calendar time, in a fixed number of queries."""

from collections import defaultdict
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
from django.db.models import Avg, Min, QuerySet
from django.db.models.functions import TruncDate

from estimation.trends import SlowLoss, slow_losses
from monitoring.models import Analysis, HealthRow, Structure

SPARKLINE_RECORDS = 24
SLOW_LOSS_PERIOD = timedelta(days=730)  # two winters and two summers
RECORDED = "analysis__campaign__recorded_at"


class SlowTrend(NamedTuple):
    since: datetime
    losses: list[SlowLoss]


def speaking(structure: Structure) -> QuerySet[Analysis]:
    """The result that speaks for each campaign, the latest recorded first."""
    return structure.analyses.current().order_by("-campaign__recorded_at", "-campaign_id")


def lowest_health(structure: Structure) -> list[float]:
    """The lowest judged member of each recent record, oldest first."""
    judged = speaking(structure).filter(health__state__in=("intact", "damaged"))
    lowest = judged.annotate(lowest=Min("health__value")).values_list("pk", "lowest")
    return [round(value, 3) for _, value in reversed(lowest[:SPARKLINE_RECORDS])]


def find_slow_losses(latest: Analysis, after: datetime | None = None) -> SlowTrend | None:
    """Slow losses in the trusted results that lead up to `latest` and share its yardstick.

    A new model or baseline moves every value, which is no trend. Each day counts once, by its mean.
    """
    until = latest.campaign.recorded_at
    rows = HealthRow.objects.filter(
        analysis__structure=latest.structure_id,
        analysis__is_current=True,
        analysis__trust="good",
        analysis__revision=latest.revision_id,
        analysis__baseline=latest.baseline_id,
        analysis__campaign__recorded_at__gt=max(filter(None, [until - SLOW_LOSS_PERIOD, after])),
        analysis__campaign__recorded_at__lte=until,
    ).exclude(analysis__excitation="earthquake")  # strong shaking softens a sound building
    daily = rows.values("member", day=TruncDate(RECORDED)).annotate(
        mean=Avg("value"), temperature=Avg("analysis__temperature"), first=Min(RECORDED)
    )
    means = list(daily.order_by("day"))
    days = {row["day"]: row for row in means}
    if not days:
        return None
    place = {day: i for i, day in enumerate(days)}
    health: dict[str, np.ndarray] = defaultdict(lambda: np.full(len(days), np.nan))
    for row in means:
        health[row["member"]][place[row["day"]]] = row["mean"]
    losses = slow_losses(
        np.array([day.toordinal() for day in days], dtype=float),
        health,
        np.array([row["temperature"] for row in days.values()], dtype=float),
    )
    return SlowTrend(next(iter(days.values()))["first"], losses) if losses else None
