"""A request to stop that arrives while a kernel is being compiled."""

import os
import signal
import threading
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from types import FrameType

RETRY_SECONDS = 0.01
COMPILER = "llvmlite.binding"


def postpone_in_compiler(number: signal.Signals) -> None:
    """Let the signal's handler wait until LLVM has returned.

    LLVM calls back into Python, and an exception raised there is printed and then lost.
    """
    handler = signal.getsignal(number)
    if callable(handler) and not isinstance(handler, _Postponed):
        signal.signal(number, _Postponed(handler))


@dataclass(frozen=True)
class _Postponed:
    handler: Callable[[int, FrameType | None], object]

    def __call__(self, number: int, frame: FrameType | None) -> None:
        modules = (call.f_globals.get("__name__", "") for call, _ in traceback.walk_stack(frame))
        if any(module.startswith(COMPILER) for module in modules):
            threading.Timer(RETRY_SECONDS, os.kill, [os.getpid(), number]).start()
        else:
            self.handler(number, frame)
