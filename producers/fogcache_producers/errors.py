"""What can go wrong with a trace, and how a user's text is shown in a message."""


class TraceError(Exception):
    """A trace cannot be read or sent. The message is one line that names the cause and the fix."""

    def __init__(self, message: str) -> None:
        super().__init__(printable(message))


class UnknownFormatError(TraceError):
    """A file does not look like a trace. In a folder or an archive, it is passed over."""


class BadRowError(Exception):
    """One row cannot be used. The rest of its file may still be good."""


class SkipRow(Exception):  # noqa: N818
    """A sound row that is no request, such as a 404. The message is the heading it is counted under."""


def printable(text: str) -> str:
    """Escape control characters, so that the text stays on one line and cannot drive a terminal."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def quoted(value: object) -> str:
    """Show a value from a file, cut short."""
    text = repr(value)
    return text if len(text) <= 50 else f"{text[:47]}..."
