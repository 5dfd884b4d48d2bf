"""What any command does when it cannot go on."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from fogcache_producers import sender

TRACE = ("synthetic", "--limit", "200")


@pytest.mark.parametrize(
    "arguments", [("replay", *TRACE, "--stdout"), ("evaluate", *TRACE, "--policy", "lru", "--csv")]
)
def test_output_to_a_full_disk_is_one_line(arguments):
    buffered = os.environ | {"PYTHONUNBUFFERED": ""}
    with Path("/dev/full").open("w") as full:
        command = [sys.executable, "-m", "fogcache", *arguments]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True, env=buffered)
    assert (done.returncode, "Traceback" in done.stderr) == (1, False)
    assert done.stderr.splitlines()[-1].startswith("fogcache: cannot write the output (No space left")


def test_a_path_in_a_message_stays_text(fogcache):
    status, _, err = fogcache("run", "--config", "a\n\x1b[2J.toml")
    assert (status, err.count("\n"), r"a\n\x1b[2J.toml" in err) == (1, 1, True)


def test_replay_says_why_the_broker_cannot_be_reached(fogcache, free_port, monkeypatch):
    monkeypatch.setitem(sender.CONNECTING, "bootstrap_timeout_ms", 200)
    address = f"127.0.0.1:{free_port()}"
    status, _, err = fogcache("replay", *TRACE, "--kafka", address)
    assert (status, err.count("\n")) == (1, 1)
    assert err.startswith(f"fogcache: cannot reach Kafka at {address} (Connection refused)")
