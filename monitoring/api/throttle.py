"""The limit on each token's calls. Each web process counts for itself.

The library's own throttles keep their state unguarded, and so miscount under threads.
"""

import math
import threading
from time import monotonic

from django.conf import settings
from ninja.errors import Throttled

from monitoring.models import Token

_lock = threading.Lock()
_periods: dict[str, tuple[float, int]] = {}  # by token: when its period began, and its calls since


def count_call(token: Token) -> None:
    """A period begins with a token's first call after the last one ended."""
    most, seconds = settings.SHMSITE_API_RATE
    now = monotonic()
    with _lock:
        start, calls = _periods.get(token.digest, (now, 0))
        if now - start >= seconds:
            start, calls = now, 0
        _periods[token.digest] = start, calls + 1
    if calls >= most:
        raise Throttled(wait=math.ceil(start + seconds - now))
