"""The state of each sensor: in one record, and now. A faulty sensor is a repair job."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from datetime import datetime
from itertools import takewhile
from typing import Protocol

from django.db import transaction
from django.db.models import Case, QuerySet, When
from django.utils import timezone

from monitoring.models import (
    Analysis,
    AuditEntry,
    FaultRow,
    RepairJob,
    Sensor,
    SensorAction,
    Structure,
    User,
)
from monitoring.revisions import lock
from monitoring.trends import speaking

WORST_FIRST = ("faulty", "recovered", "ignored")
RECORDS_LOOKED_BACK = 100  # a fault that is older keeps the start that its job already has


class Stretch(Protocol):
    """A fault, from a Result or from a row."""

    @property
    def ongoing(self) -> bool: ...


def state_in_record(channel: str, recorded: Collection[str], faults: Sequence[Stretch]) -> str:
    """A sensor's state in one record, given the channels `recorded` and its own `faults`."""
    if faults:
        return "faulty" if any(fault.ongoing for fault in faults) else "recovered"
    return "working" if channel in recorded else "absent"


def faults_by_cell(analyses: Iterable[Analysis]) -> dict[tuple[int, int], list[FaultRow]]:
    """The faults of each (sensor id, analysis id); a pair that has none gives an empty list."""
    cells = defaultdict(list)
    for fault in FaultRow.objects.filter(analysis__in=[analysis.pk for analysis in analyses]):
        cells[fault.sensor_id, fault.analysis_id].append(fault)
    return cells


def recent_records(structure: Structure) -> QuerySet[Analysis]:
    """The results that speak for the campaigns, latest first, without their bulky JSON."""
    return speaking(structure).select_related("campaign").defer("result_json", "campaign__reading")


def repair_list(user: User) -> QuerySet[RepairJob]:
    """The jobs that the user may see: the worst first, and among those the oldest."""
    rank = Case(*(When(state=state, then=i) for i, state in enumerate(WORST_FIRST)))
    jobs = RepairJob.objects.visible_to(user).filter(sensor__retired=False)
    return jobs.select_related("sensor__structure__site").order_by(rank, "since", "pk")


@transaction.atomic
def refresh_repairs(structure: Structure) -> list[RepairJob]:
    """Bring the structure's repair jobs up to date, and return those that are new."""
    lock(structure)
    records = list(recent_records(structure)[:RECORDS_LOOKED_BACK])
    faults = faults_by_cell(records)
    stored = RepairJob.objects.filter(sensor__structure=structure)
    earlier = {job.pk: job for job in stored}
    actions = SensorAction.objects.filter(sensor__structure=structure).order_by("pk")
    last_action = {action.sensor_id: action for action in actions}
    jobs = []
    for sensor in structure.sensors.filter(retired=False):
        action = last_action.get(sensor.pk)
        if job := _job(sensor, action, records, faults, earlier.get(sensor.pk)):
            jobs.append(job)
    stored.delete()
    RepairJob.objects.bulk_create(jobs)
    return [job for job in jobs if job.pk not in earlier and job.state != "ignored"]


def _job(
    sensor: Sensor,
    action: SensorAction | None,
    records: list[Analysis],
    faults: dict[tuple[int, int], list[FaultRow]],
    earlier: RepairJob | None,
) -> RepairJob | None:
    """The latest record that has the sensor decides, unless it was made before a repair."""
    if action and action.kind == SensorAction.Kind.IGNORED:
        job = earlier or RepairJob(sensor=sensor)
        job.state, job.since = "ignored", action.since
        return job
    telling = [
        record
        for record in records
        if sensor.channel in record.channels
        and not (action and record.campaign.recorded_at < action.since)
    ]
    run = list(takewhile(lambda record: faults[sensor.pk, record.pk], telling))
    if not run:
        return None
    latest, since = faults[sensor.pk, run[0].pk], run[-1].campaign.recorded_at
    return RepairJob(
        sensor=sensor,
        state=state_in_record(sensor.channel, (), latest),
        kind=max(latest, key=lambda fault: (fault.ongoing, fault.end - fault.start)).kind,
        since=min(since, earlier.since) if earlier and len(run) == len(records) else since,
        evidence=run[0],
    )


@transaction.atomic
def record_action(sensor: Sensor, kind: str, note: str, user: User) -> SensorAction:
    """Record that a sensor was repaired or replaced, or is to be ignored until then."""
    job = RepairJob.objects.filter(sensor=sensor).first()
    since = job.since if job and kind == SensorAction.Kind.IGNORED else timezone.now()
    action = sensor.actions.create(kind=kind, note=note, since=since, username=user.get_username())
    AuditEntry.objects.note(user, sensor.structure, f"Marked sensor {sensor} as {kind}.")
    refresh_repairs(sensor.structure)
    return action


def ignored_channels(structure: Structure, recorded_at: datetime) -> set[str]:
    """The channels to leave out of a record: those ignored now, or when it was made."""
    actions = SensorAction.objects.filter(sensor__structure=structure).select_related("sensor")
    opened: dict[str, datetime] = {}
    then = set()
    for action in actions.order_by("pk"):
        channel = action.sensor.channel
        if action.kind == SensorAction.Kind.IGNORED:
            opened.setdefault(channel, action.since)
        elif channel in opened and opened.pop(channel) <= recorded_at < action.since:
            then.add(channel)
    return then | opened.keys()
