"""Files in, a campaign and its analysis out. Pages, the API and watched folders all come here."""

from monitoring.intake.receiving import Receipt, receive
from monitoring.intake.tray import confirm, discard, is_discardable, retry_tray

__all__ = ["Receipt", "confirm", "discard", "is_discardable", "receive", "retry_tray"]
