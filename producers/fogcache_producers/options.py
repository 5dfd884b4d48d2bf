"""What a user can say about a trace. Everything is optional: the readers detect the rest."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

DateOrder = Literal["dmy", "mdy"]
TimeUnit = Literal["s", "ms", "us", "ns", "days"]


@dataclass(frozen=True, kw_only=True)
class TraceOptions:
    format: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)  # field -> column name, or number from 1
    catalogue: Path | None = None
    encoding: str | None = None
    date_order: DateOrder | None = None
    time_unit: TimeUnit | None = None
    timezone: str = "UTC"  # of the times that name none
    strict: bool = False
    hash_key: str | None = field(default=None, repr=False)
    since: str | None = None
    until: str | None = None
    limit: int | None = None
    regions: Sequence[str] = ()
