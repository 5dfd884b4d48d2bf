"""The `fogcache` command. Each module here is one subcommand, or something that several share.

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
    no_args_is_help=True,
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
    try:
        app(prog_name="fogcache")
    except (UserError, TraceError) as error:
        print(f"fogcache: {error}", file=sys.stderr)
        sys.exit(1)
