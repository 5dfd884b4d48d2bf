"""How figures and other people's text are written to a terminal."""

import sys

from fogcache.capacity import Capacity


def plain(text: str) -> str:
    """Escape whatever would steer the terminal, or that it cannot encode."""
    encoding = sys.stdout.encoding or "utf-8"
    escaped = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
    return escaped.encode(encoding, "backslashreplace").decode(encoding)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def share(part: float, whole: float) -> str:
    return f"{part / whole:.1%}" if whole else "-"


def room(capacity: Capacity) -> str:
    from rich.filesize import decimal

    return decimal(capacity.amount) if capacity.in_bytes else counted(capacity.amount, "content")
