"""Trying a campaign's files against its structure, and keeping what that shows."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Self

from django.utils import timezone

from estimation.errors import InputRefused
from estimation.measurements import Measurements
from estimation.records import Record
from estimation.structures import description as schema
from monitoring.intake.loading import read_beginning
from monitoring.intake.outline import Outline
from monitoring.intake.reading import Reading
from monitoring.intake.urgency import is_strong_motion
from monitoring.models import Campaign, Preview, Site, Structure, Upload
from monitoring.text import storable

logger = logging.getLogger(__name__)

# From the first strong-motion records on. Any other year is that of a clock that was never set.
PLAUSIBLE_YEARS = range(1930, 2200)
MOST_AHEAD = timedelta(days=1)  # more than a clock in the wrong zone can explain


def in_utc(moment: datetime, site: Site) -> datetime | None:
    """A time with no zone is the site's. None if no record can be of that time."""
    if moment.year not in PLAUSIBLE_YEARS:
        return None
    zoned = moment if timezone.is_aware(moment) else moment.replace(tzinfo=site.zone)
    return zoned.astimezone(UTC)


def is_ahead(moment: datetime) -> bool:
    """Such a time is not believed: its record would stay the latest, and hide all that follow."""
    return moment > timezone.now() + MOST_AHEAD


@dataclass(frozen=True)
class Inspection:
    """All is None or empty where the files could not be previewed: a worker will then tell."""

    outline: Outline | None = None
    started_at: datetime | None = None
    duration: float | None = None
    strong_motion: bool = False
    problem: str = ""

    @classmethod
    def quick(cls, structure: Structure, uploads: Sequence[Upload], reading: Reading) -> Self:
        description = structure.description
        try:
            record = read_beginning(description, uploads, reading)
            if record is None:
                return cls()
            if record.partial:
                reading = reading.model_copy(update={"window": None})
            return cls.of(description, record, reading)[0]
        except InputRefused as refusal:
            return cls(problem=str(refusal))
        except Exception:  # a reader's fault must not lose the upload: the analysis reports it
            logger.exception("A preview failed", extra={"structure": structure.pk})
            return cls()

    @classmethod
    def of(
        cls, description: schema.Structure, record: Record, reading: Reading
    ) -> tuple[Self, Measurements | None]:
        """What the record shows, and its measurements unless there is a problem."""
        outline = Outline.of(record, description.record, reading.unit_warnings(description, record))
        try:
            measurements = reading.measure(description, record)
        except InputRefused as refusal:
            return cls(outline, record.started_at, problem=str(refusal)), None
        rate = reading.rate_for(record) or outline.sample_rate or measurements.sample_rate
        duration = None if record.partial else outline.samples / rate
        return cls(
            outline, record.started_at, duration, is_strong_motion(measurements)
        ), measurements

    def note_on(self, campaign: Campaign) -> None:
        """Save it with the campaign, which goes into the tray or out of it."""
        campaign.held_because = storable(self.problem)
        campaign.strong_motion |= self.strong_motion
        campaign.duration = self.duration or campaign.duration
        started_at = self.started_at and in_utc(self.started_at, campaign.structure.site)
        given = campaign.time_source == Campaign.TimeSource.GIVEN
        if started_at and not (given or is_ahead(started_at)):
            campaign.recorded_at, campaign.time_source = started_at, Campaign.TimeSource.FILE
        campaign.save(
            update_fields=[
                "held_because",
                "strong_motion",
                "duration",
                "recorded_at",
                "time_source",
            ]
        )
        if self.outline:
            content = self.outline.model_dump(mode="json")
            Preview.objects.update_or_create(campaign=campaign, defaults={"content": content})


def outline_of(campaign: Campaign) -> Outline | None:
    preview = Preview.objects.filter(campaign=campaign).first()
    return Outline.model_validate(preview.content) if preview else None
