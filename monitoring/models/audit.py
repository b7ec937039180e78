"""The trail of who changed what."""

from django.db import models
from django.utils import timezone

from monitoring.models.access import OfSite
from monitoring.models.accounts import Site, User
from monitoring.models.structures import Structure


class AuditQuerySet(OfSite["AuditEntry"]):
    def note(self, user: User | None, subject: Site | Structure, text: str) -> "AuditEntry":
        """Record a change. `text` is a past-tense sentence; `user` is None for the software."""
        structure = subject if isinstance(subject, Structure) else None
        return self.create(
            site_id=structure.site_id if structure else subject.pk,
            structure=structure,
            username=user.get_username() if user else "",
            text=text,
        )


class AuditEntry(models.Model):
    site = models.ForeignKey(Site, models.CASCADE, related_name="audit_trail")
    structure = models.ForeignKey(Structure, models.SET_NULL, null=True, related_name="audit_trail")
    username = models.CharField("who", max_length=150, blank=True)  # outlives the account
    text = models.TextField("what")
    at = models.DateTimeField("when", default=timezone.now)

    objects = AuditQuerySet.as_manager()

    class Meta:
        ordering = ["-pk"]
        verbose_name = "change"
        verbose_name_plural = "audit trail"

    def __str__(self) -> str:
        return self.text
