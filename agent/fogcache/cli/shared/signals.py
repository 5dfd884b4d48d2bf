"""What Ctrl-C and SIGTERM do while a command works."""

import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any


@contextmanager
def asking_to_stop(*, then_ctrl_c_kills: bool = False) -> Iterator[Callable[[], bool]]:
    """Either signal only asks, so that the work can end at a whole step. This gives whether one has."""
    received = []

    def note(number: int, _: object) -> None:
        received.append(number)
        if then_ctrl_c_kills:
            signal.signal(signal.SIGINT, signal.SIG_DFL)

    with _handling(signal.SIGINT, note), _handling(signal.SIGTERM, note):
        yield lambda: bool(received)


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
