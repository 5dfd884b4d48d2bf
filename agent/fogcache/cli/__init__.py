"""The `fogcache` command. Each module or package here is one subcommand, except `shared`.

A subcommand imports River, numba, Kafka and Matplotlib inside its function, so that `--help` is quick.
"""

import sys

import typer

from fogcache.cli import demo, edge, evaluate, inspect, paper, replay, run, tail
from fogcache.errors import UserError
from fogcache_producers import TraceError

app = typer.Typer(
    help="Learn what an edge cache should hold from its request stream.",
    epilog="Example: fogcache demo",
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (
    demo.demo,
    run.run,
    replay.replay,
    tail.tail,
    evaluate.evaluate,
    paper.paper,
    inspect.inspect,
    edge.edge,
):
    app.command()(command)


def main() -> None:
    """Run a command. Any mistake of the user's ends it with one line."""
    try:
        status = app(sys.argv[1:] or ["--help"], prog_name="fogcache", standalone_mode=False)
    except (UserError, TraceError) as error:
        print(f"fogcache: {error}", file=sys.stderr)
        status = 1
    except typer.TyperException as error:
        print(f"fogcache: {error.format_message()} (see --help)", file=sys.stderr)
        status = error.exit_code
    sys.exit(status or 0)
