"""Memory and time of `fogcache replay` as a trace grows: `python -m benchmarks.replay_size [ROWS]`.

The rows are in random order and hardly repeat a content, which is the worst case for sorting and for
anything kept per content. The target is under 500 MB at ten million rows, at an even cost a row.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from random import Random
from time import gmtime, strftime
from typing import NamedTuple

import orjson

Row = Callable[[int, int, int], str]


def csv_row(time: int, user: int, content: int) -> str:
    return f"{time},u{user},c{content},{content % 99_991 + 1},tag{content % 19}|kind{content % 7}\n"


def log_row(time: int, user: int, content: int) -> str:
    when = strftime("%d/%b/%Y:%H:%M:%S +0000", gmtime(time))
    return f'h{user} - - [{when}] "GET /f{content % 19}/{content}.mp4 HTTP/1.1" 200 {content % 99_991 + 1}\n'


FORMATS: dict[str, tuple[str, Row]] = {
    "csv": ("time,user,content,size,features\n", csv_row),
    "log": ("", log_row),
}


class Cost(NamedTuple):
    cpu_seconds: float
    peak_megabytes: float


def write_trace(path: Path, format: str, rows: int) -> None:
    random, (header, row) = Random(0), FORMATS[format]
    with path.open("w") as file:
        file.write(header)
        for _ in range(rows):
            time = 1_700_000_000 + random.randrange(rows)
            file.write(row(time, random.randrange(100_000), random.randrange(rows)))


def replay(path: Path, rows: int) -> Cost:
    """Run the command, and check that every row comes out, in order."""
    command = [sys.executable, "-m", "fogcache", "replay", str(path), "--stdout"]
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
    assert process.stdout
    count, latest = 0, 0.0
    for line in process.stdout:
        time = orjson.loads(line)["time"]
        assert time >= latest, "out of order"
        count, latest = count + 1, time
    _, status, usage = os.wait4(process.pid, 0)
    assert (status, count) == (0, rows), f"status {status} after {count:,} of {rows:,} rows"
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(usage.ru_utime + usage.ru_stime, peak_bytes / 1e6)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="?", type=int, default=10_000_000)
    parser.add_argument("--format", choices=FORMATS, default="csv")
    arguments = parser.parse_args()
    print(f"{'rows':>12} {'peak MB':>8} {'CPU s':>8} {'µs a row':>9} {'ratio':>6}")
    baseline = None
    with tempfile.TemporaryDirectory() as folder:
        for rows in (arguments.rows // 10, arguments.rows):
            write_trace(Path(folder, "trace"), arguments.format, rows)
            seconds, megabytes = replay(Path(folder, "trace"), rows)
            each = seconds / rows * 1e6
            baseline = baseline or each
            print(
                f"{rows:12,} {megabytes:8.0f} {seconds:8.1f} {each:9.1f} {each / baseline:6.2f}", flush=True
            )


if __name__ == "__main__":
    main()
