"""Files in, a campaign and its analysis out. Pages, the API and watched folders all come here."""

from monitoring.intake.receiving import Receipt, receive
from monitoring.intake.tray import Order, confirm, discard, is_discardable, retry_tray

__all__ = ["Order", "Receipt", "confirm", "discard", "is_discardable", "receive", "retry_tray"]
