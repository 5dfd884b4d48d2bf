"""The dashboard. After a change, `python -m monitoring.grafana.dashboard` rewrites its committed JSON.

Panels read the agent's own metrics and no recording rule, so the JSON works on any Prometheus.
"""

import json
from collections.abc import Iterator
from itertools import count
from pathlib import Path

from grafana_foundation_sdk.builders import dashboard, heatmap, stat, timeseries
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.models.dashboard import (
    DashboardCursorSync,
    Threshold,
    VariableOption,
    VariableRefresh,
    VariableSort,
)

from monitoring.grafana.panels import DATASOURCE, distribution, figures, graph

JSON_FILE = Path(__file__).parent / "dashboards" / "fogcache.json"

REGION = '{region=~"$region"}'
STEP = "$__rate_interval"

Panels = Iterator[stat.Panel | timeseries.Panel | heatmap.Panel]


def rate(counter: str, window: str = STEP) -> str:
    return f"sum(rate(fogcache_{counter}{REGION}[{window}]))"


def ratio(counter: str, whole: str, window: str = STEP) -> str:
    return f"{rate(counter, window)} / ({rate(whole, window)} > 0)"


def mean(summary: str, window: str = STEP) -> str:
    return ratio(f"{summary}_sum", f"{summary}_count", window)


def total(gauge: str) -> str:
    return f"sum(fogcache_{gauge}{REGION})"


def against_lru(counter: str, whole: str, window: str = STEP) -> dict[str, str]:
    return {"fogcache": ratio(counter, whole, window), "LRU": ratio(f"lru_{counter}", whole, window)}


def with_gain(queries: dict[str, str]) -> dict[str, str]:
    return queries | {"gain": f"{queries['fogcache']} - {queries['LRU']}"}


def against_gamma(window: str = STEP) -> dict[str, str]:
    return {"loss": mean("log_loss", window), "gamma": f"max(fogcache_gamma{REGION})"}


def at_a_glance() -> Panels:
    red_below_zero = [Threshold(None, "red"), Threshold(0, "green")]
    yield figures(
        "Hit rate against LRU",
        "The share of the last five minutes' requests that hit, beside an LRU of the same capacity.",
        "percentunit",
        with_gain(against_lru("hits_total", "requests_total", "5m")),
        width=7,
        decimals=1,
        steps=red_below_zero,
    )
    yield figures(
        "Backhaul saved",
        "The share of the last five minutes' bytes that did not have to come from the origin.",
        "percentunit",
        with_gain(against_lru("hit_bytes_total", "requested_bytes_total", "5m")),
        width=7,
        decimals=1,
        steps=red_below_zero,
    )
    losses = against_gamma("5m")
    yield figures(
        "Loss against gamma",
        "The user models' mean log-loss over five minutes, and how far it stays below the relearning mark.",
        "none",
        losses | {"margin": f"{losses['gamma']} - {losses['loss']}"},
        width=7,
        decimals=3,
        steps=red_below_zero,
    )
    yield figures(
        "Lag",
        "Records that wait in Kafka, over all agents and regions.",
        "short",
        {"records": "sum(fogcache_consumer_lag_records)"},
        width=3,
        decimals=0,
        steps=[Threshold(None, "green"), Threshold(1_000, "orange"), Threshold(10_000, "red")],
    )


def cache() -> Panels:
    yield graph(
        "Hit rate",
        "The gap between the two lines is what learning gains.",
        "percentunit",
        against_lru("hits_total", "requests_total"),
        width=12,
    )
    yield graph(
        "Bytes served from the cache",
        "Traffic kept off the backhaul; where events carry no sizes, each content counts as one byte.",
        "Bps",
        {
            "requested": rate("requested_bytes_total"),
            "fogcache": rate("hit_bytes_total"),
            "LRU": rate("lru_hit_bytes_total"),
        },
        width=12,
    )
    yield graph(
        "Requests",
        "Requests a second in the ten busiest regions.",
        "reqps",
        {"{{region}}": f"topk(10, sum by (region) (rate(fogcache_requests_total{REGION}[{STEP}])))"},
        width=8,
    )
    yield graph(
        "Decisions",
        "Each miss is admitted or declined, and an admission to a full cache evicts.",
        "ops",
        {name: rate(f"{name}_total") for name in ("admissions", "declines", "evictions", "invalidations")},
        width=8,
    )
    in_each_unit = (
        f"fogcache_cached_{unit}{REGION} / fogcache_capacity_{unit}{REGION}" for unit in ("bytes", "contents")
    )
    yield graph(
        "Occupancy",
        "How much of its capacity each region's cache uses, for the ten emptiest.",
        "percentunit",
        {"{{region}}": f"bottomk(10, max by (region) ({' or '.join(in_each_unit)}))"},
        width=8,
    )


def learning() -> Panels:
    yield graph(
        "User models' loss",
        "Mean log-loss, taken before learning from each sample; a coin toss scores 0.693.",
        "none",
        against_gamma(),
        width=8,
        from_zero=False,
    )
    yield distribution(
        "Spread of the users' loss",
        "Requests by their user's average log-loss; users above gamma get relearnt.",
        f"sum by (le) (rate(fogcache_user_log_loss_bucket{REGION}[{STEP}]))",
        width=8,
    )
    yield graph(
        "Demand model's loss",
        "Mean log-loss of the demand policy's forecast that a content will be asked for again.",
        "none",
        {"loss": mean("demand_log_loss")},
        width=8,
        from_zero=False,
    )
    yield graph(
        "Users",
        "Users with a model, those present now, and those whose average loss is above gamma.",
        "short",
        {
            "tracked": total("tracked_users"),
            "present": total("present_users"),
            "above gamma": total("users_above_gamma"),
        },
        width=8,
    )
    yield graph(
        "Relearns",
        "Models replaced each minute, and users waiting for their turn.",
        "short",
        {"a minute": f"60 * {rate('relearns_total')}", "queued": total("relearn_queue_users")},
        width=8,
    )
    yield graph(
        "Effect of relearning",
        "A relearnt user's average loss just before the relearn, and over the window of samples after it.",
        "none",
        {when: mean(f"log_loss_{when}_relearn", "15m") for when in ("before", "after")},
        width=8,
        from_zero=False,
    )


def stream() -> Panels:
    yield graph(
        "Consumer lag",
        "Records that wait in each partition; a line that keeps rising needs a faster or another agent.",
        "short",
        {"partition {{partition}}": "max by (partition) (fogcache_consumer_lag_records)"},
    )
    seconds, decisions = (
        f"sum by (instance) (rate(fogcache_decision_seconds_{part}[{STEP}]))" for part in ("sum", "count")
    )
    yield graph(
        "Decision time",
        "The mean time to learn from a request and decide on it.",
        "s",
        {"{{instance}}": f"{seconds} / ({decisions} > 0)"},
    )
    yield graph(
        "Rejected records",
        "Invalid records a second; the rejected topic holds each one with its reason.",
        "ops",
        {
            "all": f"sum(rate(fogcache_rejected_records_total[{STEP}]))",
            "{{reason}}": f"sum by (reason) (rate(fogcache_rejected_records_total[{STEP}])) > 0",
        },
    )
    yield (
        graph(
            "Broker reachable",
            "Whether each agent hears from Kafka; a gap means that the agent itself was down.",
            "bool_yes_no",
            {"{{instance}}": "fogcache_broker_reachable"},
        )
        .max(1)
        .decimals(0)
    )


def checkpoints() -> Panels:
    yield graph(
        "Checkpoint age",
        "Time since the last good checkpoint, which is how much a restart would have to read again.",
        "s",
        {"{{instance}}": "time() - fogcache_checkpoint_timestamp_seconds"},
    )
    yield graph(
        "Checkpoint size",
        "The size of the last checkpoint, which levels off at the limits on users and contents.",
        "bytes",
        {"{{instance}}": "fogcache_checkpoint_size_bytes"},
    )
    yield graph(
        "Checkpoint duration",
        "How long the last checkpoint took.",
        "s",
        {"{{instance}}": "fogcache_checkpoint_duration_seconds"},
    )
    yield graph(
        "Checkpoint failures",
        "Failed checkpoints in the last five minutes; the agent's log names the cause.",
        "short",
        {"{{instance}}": "increase(fogcache_checkpoint_failures_total[5m])"},
    ).decimals(0)


def build() -> dashboard.Dashboard:
    board = (
        dashboard.Dashboard("fogcache")
        .uid("fogcache")
        .description("Whether the cache beats LRU, the models learn and the agent keeps up.")
        .tags(["fogcache"])
        .time("now-30m", "now")
        .refresh("10s")
        .tooltip(DashboardCursorSync.CROSSHAIR)
        .with_variable(dashboard.DatasourceVariable("datasource").label("Data source").type("prometheus"))
        .with_variable(
            dashboard.QueryVariable("region")
            .label("Region")
            .datasource(DATASOURCE)
            .query("label_values(fogcache_requests_total, region)")
            .refresh(VariableRefresh.ON_TIME_RANGE_CHANGED)
            .sort(VariableSort.ALPHABETICAL_ASC)
            .multi(True)
            .include_all(True)
            .all_value(".+")
            .current(VariableOption(text="All", value="$__all"))
        )
    )
    sections = {
        None: at_a_glance(),
        "Cache": cache(),
        "Learning": learning(),
        "Stream (all regions)": stream(),
        "Checkpoints (all regions)": checkpoints(),
    }
    ids = count(1)
    for title, panels in sections.items():
        if title:
            board.with_row(dashboard.Row(title).id(next(ids)))
        for panel in panels:
            board.with_panel(panel.id(next(ids)))
    return board


def to_json() -> str:
    return json.dumps(build().build(), cls=JSONEncoder, indent=2, sort_keys=True) + "\n"


if __name__ == "__main__":
    JSON_FILE.write_text(to_json(), encoding="utf-8")
