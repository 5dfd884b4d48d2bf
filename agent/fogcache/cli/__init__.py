"""The `fogcache` command. Each module here is one subcommand, or something that several share.

A subcommand imports River, numba, Kafka and Matplotlib inside its function, so that `--help` is quick.
"""

import sys
from importlib import import_module

import typer

from fogcache.errors import UserError

COMMANDS = ("demo", "run", "replay", "tail", "evaluate", "paper", "inspect", "edge")

app = typer.Typer(
    help="Learn what an edge cache should hold from its request stream.",
    epilog="Example: fogcache demo",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.callback()(lambda: None)
for name in COMMANDS:
    try:
        app.command(name)(getattr(import_module(f"fogcache.cli.{name}"), name))
    except Exception as error:  # SCAFFOLD: lets commands land one at a time
        if f"fogcache.cli.{name}" not in str(error):
            print(f"[scaffold] {name}: {error!r}", file=sys.stderr)


def main() -> None:
    import fogcache_producers

    try:
        app(prog_name="fogcache")
    except (UserError, getattr(fogcache_producers, "TraceError", UserError)) as error:
        print(f"fogcache: {error}", file=sys.stderr)
        sys.exit(1)
