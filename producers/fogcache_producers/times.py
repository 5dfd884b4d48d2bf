"""A column of times: dates, or numbers in a unit that is the same throughout the file.

The unit follows from the size of a number, as a date after March 1973 has 12 digits or more in
milliseconds. Times counted from a trace's own start are taken for seconds unless a unit is given.
"""

import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, timedelta

from fogcache_producers.cells import as_number
from fogcache_producers.dates import Dates
from fogcache_producers.errors import BadRowError, quoted
from fogcache_producers.options import TimeUnit

PER_SECOND: dict[TimeUnit, int] = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
UNIT_NAMES = {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds", "days": "days"}
LATEST = 10**11
SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_DIGITS_AS_DATE = re.compile(r"(?:19[7-9]|20\d)\d(?:0[1-9]|1[0-2])[0-3]\d(?:[0-2]\d[0-5]\d[0-5]\d)?")


class TimeColumn:
    def __init__(self, dates: Dates, examples: Iterable[object] = (), unit: TimeUnit | None = None) -> None:
        self._dates = dates
        self._is_stated = unit is not None
        examples = [example for example in examples if example not in (None, "")]
        as_dates = sum(bool(_DIGITS_AS_DATE.fullmatch(str(example).strip())) for example in examples)
        self._digits_are_dates = unit is None and as_dates > 0.9 * len(examples)
        self.unit = unit or ("s" if self._digits_are_dates else _usual_unit(examples))

    def seconds(self, value: object) -> float:
        if isinstance(value, date):
            return self._dates.seconds(value.isoformat())
        if isinstance(value, timedelta):
            return value.total_seconds()
        number = None if self._digits_are_dates else as_number(value)
        if number is None:
            return self._dates.seconds(re.sub(r"^(\d{8})(?=\d{6}$)", r"\1T", str(value).strip()))
        if self.unit == "days":
            return self._from_spreadsheet(number)
        seconds = number / PER_SECOND[self.unit]
        if not -LATEST < seconds < LATEST or not (self._is_stated or _unit_of(number) == self.unit):
            raise BadRowError(f"its time {quoted(value)} is not in {UNIT_NAMES[self.unit]}: see --time-unit")
        return seconds

    def _from_spreadsheet(self, days: float) -> float:
        with suppress(OverflowError):
            # A spreadsheet keeps milliseconds at best; finer digits are rounding error.
            return self._dates.seconds_at(
                SPREADSHEET_EPOCH + timedelta(milliseconds=round(days * 86_400_000))
            )
        raise BadRowError(f"its time {quoted(days)} is not in days: see --time-unit")


def _unit_of(number: float) -> TimeUnit:
    return "s" if number < 1e11 else "ms" if number < 1e14 else "us" if number < 1e17 else "ns"


def _usual_unit(examples: Iterable[object]) -> TimeUnit:
    units = Counter(_unit_of(number) for number in map(as_number, examples) if number is not None)
    return units.most_common(1)[0][0] if units else "s"
