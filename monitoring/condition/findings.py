"""Inspections: recording their outcome, and scoring the software's calls against them."""

from datetime import datetime
from typing import NamedTuple

from django.db import transaction
from django.db.models import Count, QuerySet
from django.utils import timezone

from monitoring.condition.status import WORST_FIRST, assess
from monitoring.jobs.aftermath import reassess
from monitoring.models import AuditEntry, Finding, Structure, User
from monitoring.revisions import lock


class Scorecard(NamedTuple):
    """Inspections by the status that the records gave then, in the order of `WORST_FIRST`.

    Only "inspect" counts as calling damage. A share is None while there is nothing to divide by.
    """

    damaged: list[int]
    sound: list[int]

    @property
    def total(self) -> int:
        return sum(self.damaged) + sum(self.sound)

    @property
    def agreed(self) -> int:
        return self.damaged[0] + sum(self.sound[1:])

    @property
    def rows(self) -> list[tuple[str, int, int]]:
        return list(zip(WORST_FIRST, self.damaged, self.sound, strict=True))

    @property
    def counts(self) -> list[list[int]]:
        """counts[found][called], with damage first."""
        return [[row[0], sum(row[1:])] for row in (self.damaged, self.sound)]


@transaction.atomic
def record_finding(
    structure: Structure, outcome: str, note: str, user: User, inspected_at: datetime | None = None
) -> Finding:
    lock(structure)
    inspected_at = inspected_at or timezone.now()
    summary, evidence, _ = assess(structure, inspected_at)
    previous = structure.findings.filter(inspected_at__lte=inspected_at).first()
    follows_up = previous is not None and previous.outcome == Finding.Outcome.CONFIRMED
    finding = structure.findings.create(
        outcome=outcome,
        note=note,
        inspected_at=inspected_at,
        call="" if follows_up else summary.status,
        evidence=evidence,
        username=user.get_username(),
    )
    AuditEntry.objects.note(user, structure, f"Recorded a finding: {str(finding).lower()}.")
    reassess(structure)
    return finding


def score_calls(findings: QuerySet[Finding]) -> Scorecard:
    card = Scorecard([0] * len(WORST_FIRST), [0] * len(WORST_FIRST))
    tally = (
        findings.exclude(call="").order_by().values_list("call", "outcome").annotate(Count("pk"))
    )
    for call, outcome, count in tally:
        column = card.sound if outcome == Finding.Outcome.FALSE_ALARM else card.damaged
        column[WORST_FIRST.index(call)] += count
    return card
