"""Kombu's filesystem broker, made safe against a process that dies in mid-write."""

import json
import logging
import time
import uuid
from contextlib import suppress
from pathlib import Path
from queue import Empty
from typing import Any

from kombu.transport import virtual
from kombu.utils.json import dumps, loads

logger = logging.getLogger(__name__)

POLL_SECONDS = 0.05


class Channel(virtual.Channel):
    """A queue is a folder, and a message is a file that appears in it whole.

    A message that a killed worker had taken is lost. The sweeper sends it again, since the
    database, not the broker, knows what is still to do.
    """

    def _folder(self, queue: str) -> Path:
        folder = Path(self.connection.client.transport_options["folder"], queue)
        folder.mkdir(parents=True, exist_ok=True)
        return folder

    def _messages(self, queue: str) -> list[Path]:
        return sorted(self._folder(queue).glob("*.json"))

    def _put(self, queue: str, message: dict[str, Any], **kwargs: Any) -> None:
        draft = self._folder(queue) / f"{time.time_ns()}-{uuid.uuid4().hex}.draft"
        try:
            draft.write_text(dumps(message))
            draft.rename(draft.with_suffix(".json"))
        finally:
            draft.unlink(missing_ok=True)

    def _get(self, queue: str, timeout: float | None = None) -> dict[str, Any]:
        for path in self._messages(queue):
            try:
                content = path.read_bytes()
                path.unlink()  # succeeds for one reader only
                return loads(content)
            except FileNotFoundError:
                continue
            except (json.JSONDecodeError, UnicodeDecodeError):
                logger.warning("Dropped the unreadable message %s", path.name)
        raise Empty

    def _size(self, queue: str) -> int:
        return len(self._messages(queue))

    def _purge(self, queue: str) -> int:
        messages = self._messages(queue)
        for path in messages:
            path.unlink(missing_ok=True)
        return len(messages)


class Transport(virtual.Transport):
    Channel = Channel
    driver_type = driver_name = "filesystem"
    polling_interval = POLL_SECONDS
    default_connection_params: dict[str, Any] = {}  # or Kombu warns that no host is named
    connection_errors = (*virtual.Transport.connection_errors, OSError)  # type: ignore[assignment]
    # On its event loop Celery gives each process a pipe of its own. Otherwise they share one under
    # a lock, and a process that is killed while it waits for a job leaves that locked for ever.
    implements = virtual.Transport.implements.extend(asynchronous=True)

    def register_with_event_loop(self, connection: Any, loop: Any) -> None:
        loop.call_repeatedly(POLL_SECONDS, self._look, connection)

    def _look(self, connection: Any) -> None:
        with suppress(TimeoutError):  # no message, or no process free to take one
            self.drain_events(connection, timeout=0)
