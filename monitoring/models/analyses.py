"""An analysis is a job and, once done, its result. These rows are the queue."""

from collections.abc import Collection
from datetime import timedelta
from functools import cached_property
from typing import TYPE_CHECKING, Self

from django.db import models
from django.urls import reverse
from django.utils import timezone

from estimation.results import Result, Table
from monitoring.models.access import SiteScoped
from monitoring.models.accounts import User
from monitoring.models.baselines import Baseline
from monitoring.models.campaigns import Campaign
from monitoring.models.structures import Revision, Structure

if TYPE_CHECKING:
    from monitoring.models.results import History

# A silence long enough for a busy machine, and short enough to resume within a minute.
PRESUMED_DEAD = timedelta(seconds=30)


class AnalysisQuerySet(SiteScoped["Analysis"]):
    def queued(self) -> Self:
        return self.filter(status=Analysis.Status.QUEUED)

    def running(self) -> Self:
        return self.filter(status=Analysis.Status.RUNNING)

    def unfinished(self) -> Self:
        return self.filter(status__in=Analysis.UNFINISHED)

    def current(self) -> Self:
        """The one result that speaks for each campaign."""
        return self.filter(is_current=True)


class Analysis(models.Model):
    class Status(models.TextChoices):
        QUEUED = "queued"
        RUNNING = "running"
        DONE = "done"
        REFUSED = "refused"  # the input is at fault
        FAILED = "failed"  # the program or the machine is
        CANCELLED = "cancelled"

    class Priority(models.IntegerChoices):
        REANALYSIS = 0
        ROUTINE = 1
        STRONG_MOTION = 2

    UNFINISHED = (Status.QUEUED, Status.RUNNING)

    # What was asked. None of it changes afterwards.
    campaign = models.ForeignKey(Campaign, models.CASCADE, related_name="analyses")
    structure = models.ForeignKey(Structure, models.PROTECT, related_name="analyses")
    revision = models.ForeignKey(Revision, models.PROTECT, related_name="analyses")
    baseline = models.ForeignKey(Baseline, models.PROTECT, null=True, related_name="analyses")
    method = models.CharField(max_length=32)
    settings = models.JSONField(default=dict)
    reading = models.JSONField(default=dict)  # a `Reading`
    requested_by = models.ForeignKey(User, models.SET_NULL, null=True, related_name="+")
    created_at = models.DateTimeField(default=timezone.now)

    # The job. Only `monitoring.jobs` writes these.
    status = models.CharField(max_length=16, choices=Status, default=Status.QUEUED)
    priority = models.PositiveSmallIntegerField(choices=Priority, default=Priority.ROUTINE)
    attempt = models.PositiveSmallIntegerField(default=0)
    progress = models.FloatField(default=0)  # 0 to 1
    message = models.TextField(blank=True)  # the stage while it runs; then why it has no result
    started_at = models.DateTimeField(null=True)
    heartbeat_at = models.DateTimeField(null=True)
    finished_at = models.DateTimeField(null=True)
    code_version = models.CharField(max_length=64, blank=True)

    # The result: its JSON, and the parts of it that are queried. The lists are rows too.
    result_json = models.JSONField(null=True)
    is_current = models.BooleanField(default=False)
    trust = models.CharField(max_length=16, blank=True)
    call = models.CharField(max_length=8, blank=True)  # the status that it alone would give
    excitation = models.CharField(max_length=16, blank=True)
    temperature = models.FloatField(null=True)
    channels = models.JSONField(default=list)  # of the sensors that the record had

    objects = AnalysisQuerySet.as_manager()

    class Meta:
        ordering = ["-pk"]
        verbose_name_plural = "analyses"
        constraints = [
            models.UniqueConstraint(
                fields=["campaign"], condition=models.Q(is_current=True), name="one_current_result"
            )
        ]
        indexes = [
            models.Index(fields=["status"], name="analyses_by_status"),
            # Events are found by these two.
            models.Index(fields=["excitation", "campaign"], name="analyses_by_excitation"),
            models.Index(fields=["method", "campaign"], name="analyses_by_method"),
        ]

    def __str__(self) -> str:
        return f"Analysis {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("analysis", args=[self.pk])

    @property
    def is_finished(self) -> bool:
        return self.status not in self.UNFINISHED

    @cached_property
    def result(self) -> Result | None:
        """The Result without its tables, which `table` loads one at a time."""
        return None if self.result_json is None else Result.model_validate(self.result_json)

    def history_names(self) -> list[str]:
        return list(self.histories.order_by("pk").values_list("name", flat=True))

    def table(self, name: str, columns: Collection[str] | None = None) -> Table | None:
        """A history, or None if the method made none or it has been thinned out."""
        history: History | None = self.histories.filter(name=name).first()
        return history.load(columns) if history else None


class WorkerQuerySet(models.QuerySet["Worker"]):
    def alive(self) -> Self:
        return self.filter(seen_at__gte=timezone.now() - PRESUMED_DEAD)


class Worker(models.Model):
    """A Celery worker's sign of life."""

    name = models.CharField(max_length=255, unique=True)
    slots = models.PositiveSmallIntegerField()  # how many analyses it runs at once
    seen_at = models.DateTimeField(default=timezone.now)

    objects = WorkerQuerySet.as_manager()

    def __str__(self) -> str:
        return self.name
