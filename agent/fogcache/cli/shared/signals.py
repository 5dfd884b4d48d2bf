"""What Ctrl-C and SIGTERM do while a command works."""

import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

_ECHO_SECONDS = 0.5  # `timeout`, and wrappers that pass signals on, deliver one Ctrl-C twice


@contextmanager
def asking_to_stop(*, then_ctrl_c_kills: bool = False) -> Iterator[Callable[[], bool]]:
    """Either signal only asks, so that the work can end at a whole step. This gives whether one has."""
    asked_at: float | None = None

    def note(number: int, _: object) -> None:
        nonlocal asked_at
        if asked_at is None:
            asked_at = time.monotonic()
        elif then_ctrl_c_kills and number == signal.SIGINT and time.monotonic() - asked_at > _ECHO_SECONDS:
            signal.signal(number, signal.SIG_DFL)
            signal.raise_signal(number)

    with _handling(signal.SIGINT, note), _handling(signal.SIGTERM, note):
        yield lambda: asked_at is not None


def unwinding_on_sigterm(*, status: int = 128 + signal.SIGTERM) -> AbstractContextManager[None]:
    """Clean up on the way out, as after Ctrl-C, and exit with `status`."""
    return _handling(signal.SIGTERM, lambda *_: sys.exit(status))


@contextmanager
def _handling(number: int, handler: Callable[[int, Any], None]) -> Iterator[None]:
    before = signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, before)
