"""Whatever a user points at, opened as one stream of events in time order.

The last row of a file may be the earliest, so everything is read before the first event is given out.
A fault anywhere in the input is therefore known before anything has been sent.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path

from fogcache_producers import ratings, users
from fogcache_producers.catalogue import Catalogue
from fogcache_producers.crowd import Crowd
from fogcache_producers.dates import Ambiguous, Dates
from fogcache_producers.detection import detect
from fogcache_producers.errors import BadRowError, TraceError, UnknownFormatError, printable
from fogcache_producers.files import File, open_files
from fogcache_producers.options import TraceOptions
from fogcache_producers.report import Report, plural
from fogcache_producers.source import Source
from fogcache_producers.spool import Spool
from fogcache_producers.times import TimeColumn
from fogcache_producers.wire import Event

SYNTHETIC_CREDIT = "A synthetic crowd, made from a seed: these are not real people's requests"


class Trace:
    """Events in the wire format. It can be gone through any number of times."""

    def __init__(self, name: str, spool: Spool, report: Report) -> None:
        self._spool = spool
        self._events, self.requests = spool.counts()
        self.span = spool.span()
        """The first time and the last, or None for a trace without times."""
        self.credit = report.credit
        self.problems: Sequence[str] = report.problems
        """The first few bad rows, each with its place and its fault."""
        amount = plural(self.requests, "request")
        if others := self._events - self.requests:
            amount += f" and {plural(others, 'other event')}"
        order = "" if spool.was_in_order else ", sorted by time"
        self.summary = printable(
            f"{name}: {', '.join(report.notes)}; {amount}{_period(self.span)}{order}; {report.omissions()}"
        )

    def __iter__(self) -> Iterator[Event]:
        return iter(self._spool)

    def __len__(self) -> int:
        return self._events


def open_trace(sources: str | Path | Sequence[str | Path], options: TraceOptions | None = None) -> Trace:
    """Read files, folders and archives, "-" for standard input, "sample" or "synthetic", merged by time."""
    paths = [sources] if isinstance(sources, str | Path) else list(sources)
    if not paths:
        raise TraceError("no trace was given: name a file or a folder, or 'sample'")
    name = "standard input" if paths == ["-"] else str(paths[0])
    name += f" and {len(paths) - 1:,} more" if len(paths) > 1 else ""
    try:
        loader = _Loader(options or TraceOptions())
        for path in paths:
            loader.load(path)
    except OSError as error:
        raise TraceError(f"cannot read {name} ({error}): check the path, and the room in TMPDIR") from None
    loader.finish(name)
    return Trace(name, loader.spool, loader.report)


class _Loader:
    def __init__(self, options: TraceOptions) -> None:
        self.options = options
        self.spool = Spool()
        self.report = Report(options.strict)
        self.dates = Dates(options.zone, options.date_order)
        self.period = (
            self._bound("since", options.since, -math.inf),
            self._bound("until", options.until, math.inf),
        )
        self.loaded: list[tuple[File, range]] = []
        self.unknown: UnknownFormatError | None = None
        self.catalogue = Catalogue()
        for source in self._sources(options.catalogue) if options.catalogue else ():
            self.catalogue.load(source)

    def load(self, path: str | Path) -> None:
        if ratings.is_built_in(path, "sample"):
            self._add_built_in(
                ratings.sample_events(), "the packaged MovieLens sample", ratings.SAMPLE_CREDIT
            )
        elif ratings.is_built_in(path, "synthetic"):
            self._add_built_in(Crowd(), "a seeded synthetic crowd", SYNTHETIC_CREDIT)
        else:
            for source in self._sources(path):
                if not self._is_the_catalogue(source.file):
                    self._load_file(source)

    def finish(self, name: str) -> None:
        self._keep_to_timed_files()
        if not self.spool.counts()[0]:
            raise self.unknown or TraceError(
                f"{name} has no usable row ({self.report.omissions()}): check that it is the right trace"
                if self.report.skipped
                else f"{name} has no usable row: it is empty, or only a header"
            )
        self.dates.check_settled()
        self.report.note(self.dates.note())
        if self.report.undescribed:
            self.report.note(f"{plural(self.report.undescribed, 'request')} not in the catalogue")
        if len(self.loaded) > 1:
            self.report.note(f"{len(self.loaded):,} files")
        self.spool.settle(month_first=self.dates.order == "mdy")
        if self.options.since or self.options.until:
            span = self.spool.span()
            self.spool.keep_between(*self.period)
            if not span or not self.spool.counts()[0]:
                raise TraceError(
                    f"--since and --until leave nothing of {name}, which has requests{_period(span)}"
                )
        if self.options.limit:
            self.spool.keep_first(self.options.limit)

    def _sources(self, path: str | Path) -> Iterator[Source]:
        return (Source(file, data, self.options, self.dates, self.report) for file, data in open_files(path))

    def _load_file(self, source: Source) -> None:
        if not source.data.head.strip():  # as a log is just after its rotation
            return
        try:
            format = detect(source)
        except UnknownFormatError as error:
            if not source.file.is_one_of_many:
                raise
            self.unknown = self.unknown or error
            self.report.passed_over.append(source.file.path.name)
            return
        source.describe = self.catalogue.describe if self.catalogue else None
        bad_before, skipped_before = self.report.bad_rows, self.report.skipped.total()
        places = self.spool.add(users.adjusted(format.read(source), self.options), from_log=format.is_log)
        for compression in source.data.compressions:
            self.report.note(compression)
        if places:
            self.loaded.append((source.file, places))
        elif self.report.bad_rows - bad_before > self.report.skipped.total() - skipped_before:
            raise TraceError(f"no usable row in {self.report.last_problem}; check --format and --column")

    def _add_built_in(self, events: Iterable[Event], kind: str, credit: str) -> None:
        self.spool.add(users.adjusted(events, self.options))
        self.report.note(kind)
        self.report.credit = credit

    def _keep_to_timed_files(self) -> None:
        """Among files with times, one without cannot be merged, and is likely a catalogue or a note."""
        untimed = [(file, places) for file, places in self.loaded if not self.spool.has_times(places)]
        for file, places in untimed if len(untimed) < len(self.loaded) else ():
            if not file.is_one_of_many:
                raise TraceError(
                    f"{file.path} has no times to be merged by: give it alone, or as the --catalogue"
                )
            self.spool.remove(places)
            self.loaded.remove((file, places))
            self.report.passed_over.append(file.path.name)

    def _is_the_catalogue(self, file: File) -> bool:
        catalogue = self.options.catalogue
        return bool(
            catalogue and file.is_one_of_many and Path(file.path).resolve() == Path(catalogue).resolve()
        )

    def _bound(self, flag: str, text: str | None, otherwise: float) -> float:
        if not text:
            return otherwise
        try:
            seconds = TimeColumn(Dates(self.options.zone, self.options.date_order), [text]).seconds(text)
        except BadRowError:
            seconds = None
        if seconds is None or isinstance(seconds, Ambiguous):
            raise TraceError(f"--{flag} {text} is not a clear time: write 2016-03-04 or 2016-03-04T10:15:00Z")
        return seconds


def _period(span: tuple[float, float] | None) -> str:
    if not span:
        return " without times"
    if not 1e8 < span[0] <= span[1] < 1e11:  # counted from the trace's own start
        return f" from time {span[0]:.10g} to {span[1]:.10g}"
    first, last = (datetime.fromtimestamp(0, UTC) + timedelta(seconds=time) for time in span)
    return f" on {first.date()}" if first.date() == last.date() else f" from {first.date()} to {last.date()}"
