"""The monitoring files, read as the tests need them."""

import json
import re
from pathlib import Path

import yaml

ROOT = Path(__file__).parents[2]
PROMETHEUS = ROOT / "monitoring" / "prometheus"
GRAFANA = ROOT / "monitoring" / "grafana"


def read_yaml(path):
    return yaml.safe_load(path.read_text())


def dashboard():
    return json.loads((GRAFANA / "dashboards" / "fogcache.json").read_text())


def panels():
    return [panel for panel in dashboard()["panels"] if panel["type"] != "row"]


def rules(file):
    return [rule for group in read_yaml(PROMETHEUS / file)["groups"] for rule in group["rules"]]


def series_in(expression):
    """The names of the metrics and recording rules that an expression reads."""
    return set(re.findall(r"\b(?:[\w:]*fogcache_[\w:]+|process_\w+|up)\b", expression))
