import threading
from contextlib import ExitStack, closing

import pytest

from benchmarks.testbed import Nginx, Origin
from tests.edge.helpers import Fap


@pytest.fixture
def cleanup():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def origin(cleanup):
    return cleanup.enter_context(Origin())


@pytest.fixture
def elsewhere(cleanup):
    """A second server, which nothing should ever ask."""
    return cleanup.enter_context(Origin())


@pytest.fixture
def gate(origin, cleanup):
    """An event for a page to wait on, which is set at the latest when the test ends."""
    event = threading.Event()
    cleanup.callback(event.set)
    return event


@pytest.fixture
def new_fap(tmp_path, origin, cleanup):
    def start(path=tmp_path / "cache", **options):
        return cleanup.enter_context(closing(Fap(path, origin, **options)))

    return start


@pytest.fixture
def fap(new_fap):
    return new_fap()


@pytest.fixture
def new_nginx(require, free_port, origin, cleanup):
    require("nginx")
    return lambda prefix, edge_port: cleanup.enter_context(Nginx(prefix, free_port(), edge_port, origin.url))
