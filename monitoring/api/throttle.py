"""The limit on each token's calls. Each web process counts for itself."""

import threading
import time

from django.conf import settings
from django.http import HttpRequest
from ninja.errors import Throttled
from ninja.throttling import BaseThrottle


class TokenRate(BaseThrottle):
    """A period begins with a token's first call. The library's own counters are not for threads."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._periods: dict[str, tuple[float, int]] = {}  # by token: the start, and calls since

    def allow_request(self, request: HttpRequest) -> bool:
        most, seconds = settings.SHMSITE_API_RATE
        key, now = request.auth.digest, time.monotonic()  # type: ignore[attr-defined]
        with self._lock:
            start, calls = self._periods.get(key, (now, 0))
            if now - start >= seconds:
                start, calls = now, 0
            self._periods[key] = start, calls + 1
        if calls >= most:
            raise Throttled(wait=start + seconds - now)
        return True
