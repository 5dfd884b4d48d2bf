import re
import subprocess

import pytest

from tests.monitoring.helpers import PROMETHEUS, ROOT, read_yaml, rules


@pytest.mark.parametrize("command", ["check config prometheus.yml", "test rules rules.test.yml"])
def test_promtool_passes(command, require):
    done = subprocess.run([require("promtool"), *command.split()], cwd=PROMETHEUS, capture_output=True)
    assert done.returncode == 0, (done.stdout + done.stderr).decode()


def test_no_rule_divides_by_a_recorded_rate():
    """A scrape can land between two rules, and the two sides would then cover different samples."""
    expressions = [rule["expr"] for rule in rules("recording.yml") + rules("alerts.yml")]
    assert [each for each in expressions if re.search(r"/\s*\(?\w+:", each)] == []


def test_every_alert_has_a_case_that_fires_and_a_line_in_the_docs():
    alerts = {rule["alert"] for rule in rules("alerts.yml")}
    tests = read_yaml(PROMETHEUS / "rules.test.yml")["tests"]
    cases = [case for test in tests for case in test.get("alert_rule_test", [])]
    assert {case["alertname"] for case in cases if case["exp_alerts"]} == alerts
    docs = (ROOT / "docs" / "monitoring.md").read_text()
    assert [alert for alert in alerts if f"`{alert}`" not in docs] == []
