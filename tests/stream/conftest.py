import pytest

from tests.stream.helpers import CAPACITY, Run, Stream


@pytest.fixture
def stream(kafka, topic):
    return Stream(kafka.address, topic)


@pytest.fixture
def state(tmp_path):
    return tmp_path / "state"


@pytest.fixture
def run(tmp_path, state):
    """Starts agents on a stream, and kills any that outlive the test."""
    started = []

    def start(stream, *flags, **settings):
        usual = {"kafka": stream.address, "topic": stream.topic, "state": state, "capacity": CAPACITY}
        settings = usual | {"metrics_port": "0", "checkpoint_interval": 0.2} | settings
        started.append(Run(tmp_path / f"run-{len(started)}", "--json", *flags, **settings))
        return started[-1]

    yield start
    for each in started:
        each.kill()
