"""How figures and other people's text are written to a terminal."""

import sys
from typing import TYPE_CHECKING, TextIO

from fogcache_producers.errors import printable

if TYPE_CHECKING:
    from rich.console import Console


def plain(text: str) -> str:
    """Escape whatever would steer the terminal, or that it cannot encode."""
    encoding = sys.stdout.encoding or "utf-8"
    return printable(text).encode(encoding, "backslashreplace").decode(encoding)


def plain_console(file: TextIO | None = None) -> "Console":
    """One that takes no text for markup. Without a file it follows standard error, wherever that is sent."""
    from rich.console import Console

    return Console(file=file, stderr=True, markup=False, highlight=False, emoji=False)


def share(part: float, whole: float) -> str:
    return f"{part / whole:.1%}" if whole else "-"
