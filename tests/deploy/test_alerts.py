"""Each trouble raises its alert and no other, by promtool. The series have one sample a minute."""

import subprocess
from pathlib import Path

import yaml

ALERTS = Path(__file__).parents[2] / "deploy/prometheus/alerts.yml"
RULES = [rule for group in yaml.safe_load(ALERTS.read_text())["groups"] for rule in group["rules"]]
WAITS = "millwise_event_to_plan_seconds_bucket"
ACCEPTED = 'millwise_events_total{kind="pin",outcome="accepted"}'
REFUSED = 'millwise_events_total{kind="pin",outcome="refused"}'
SET_ASIDE = 'millwise_events_total{kind="pin",outcome="set_aside"}'
RESTARTS = 'millwise_agent_restarts_total{stage="caster"}'
AGENT = 'millwise_agent_up{stage="caster"}'
FALLBACKS = 'millwise_fallbacks_total{stage="caster"}'
UNPLANNED = 'millwise_orders{state="unplanned"}'
BROKEN = 'millwise_line_broken_down{stage="caster",line="CC"}'
HEALTHY = {
    "up": "1x130",
    "process_start_time_seconds": "5x130",
    "millwise_active": "1x130",
    AGENT: "1x130",
    "millwise_store_up": "1x130",
    "millwise_plan_stale": "0x130",
    "millwise_plan_version": "1+10x130",
    "millwise_backlog_events": "0x130",
    "millwise_plan_late_orders": "3x130",
    "millwise_plan_late_orders_limit": "3x130",
    **{f'{WAITS}{{le="{le}"}}': "0+10x130" for le in ("5.0", "10.0", "+Inf")},
    ACCEPTED: "0+10x130",
    **dict.fromkeys([REFUSED, SET_ASIDE, RESTARTS, FALLBACKS, UNPLANNED, BROKEN], "0x130"),
}
STANDBY = {
    **{
        series: "0x130"
        for series in HEALTHY
        if "late_orders" not in series and series not in (UNPLANNED, BROKEN)
    },
    **dict.fromkeys(["up", "millwise_plan_stale", "millwise_store_up", AGENT], "1x130"),
    "process_start_time_seconds": "6x130",
}
GONE = {series: f"{values.partition('x')[0]}x5 stale" for series, values in HEALTHY.items()}
STUCK = {"millwise_backlog_events": "0x5 4x99", "millwise_plan_version": "7x130"}
STALE = {"millwise_plan_stale": "0x5 1x99"}

# The alert; what differs from a healthy service; a minute at which it is silent; one at which it fires.
TROUBLES = [
    ("MillwiseNoneActive", {"millwise_active": "1x5 0x99", **STALE}, 7, 9),
    ("MillwiseRestarting", {"process_start_time_seconds": "10x5 20x5 30x5 40x99"}, 16, 20),
    ("MillwiseStoreFailed", {"millwise_store_up": "1x5 0x99", **STALE, **STUCK}, 6, 12),
    ("MillwisePlanStale", STALE | STUCK, 8, 12),
    ("MillwiseBacklogStuck", STUCK, 7, 10),
    ("MillwiseRepairsSlow", {f'{WAITS}{{le="5.0"}}': "0+9x130"}, 14, 20),
    ("MillwiseAgentRestarting", {RESTARTS: "0x35 1x5 2x5 3x99"}, 46, 50),
    ("MillwiseOptimiserFailed", {FALLBACKS: "0x5 1x99"}, 40, 6),
    ("MillwiseEventSetAside", {SET_ASIDE: "0x5 1x99"}, 40, 6),
    ("MillwiseEventsRefused", {REFUSED: "0x20 0+3x99"}, 25, 40),
    ("MillwiseOrdersUnplanned", {UNPLANNED: "0x5 2x99"}, 20, 22),
    ("MillwiseServiceLevelMissed", {"millwise_plan_late_orders": "3x5 4x99"}, 20, 22),
    ("MillwiseLongBreakdown", {BROKEN: "0x5 1x125"}, 125, 127),
]
NO_TROUBLES = {
    "a healthy plant": {},
    "a backlog that is being worked off": {"millwise_backlog_events": "50x130"},
    "a quiet plant": {"millwise_plan_version": "7x130", ACCEPTED: "3x130"},
    "one refusal in a quiet hour": {ACCEPTED: "3x130", REFUSED: "0x20 1x99"},
    "a restart, which resets the counters": {ACCEPTED: "0+10x20 0+10x99", FALLBACKS: "2x20 0x99"},
}
LOST = GONE | {"up": "1x5 0x99"}
STANDBY_LOST = {series: f"{values.partition('x')[0]}x5 stale" for series, values in STANDBY.items()}
TAKING_OVER = {"millwise_active": "0x5 1x99", "millwise_plan_stale": "1x5 0x99"}
NO_DATABASE = {"millwise_active": "1x5 0x99", "millwise_store_up": "1x5 0x99", **STALE}


def replica(name, healthy, changes, plant="works"):
    def labelled(series):
        metric, _, labels = series.partition("{")
        return f'{metric}{{job="millwise",plant="{plant}",instance="{plant}-{name}",{labels or "}"}'

    return [{"series": labelled(series), "values": values} for series, values in (healthy | changes).items()]


def alone(changes):
    return replica("a", HEALTHY, changes)


def pair(changes, standbys=None):
    return alone(changes) + replica("b", STANDBY, standbys or {})


# Those that concern whole replicas, with their series in place of the differences.
LOSSES = [
    ("MillwiseDown", alone(LOST), 7, 9),
    ("MillwiseDown", pair(LOST, STANDBY_LOST | {"up": "1x5 0x99"}), 7, 9),
    ("MillwiseNotScraped", alone(GONE), 9, 12),
    ("MillwisePlantVanished", alone(GONE) + replica("a", HEALTHY, {}, "mill"), 9, 12),
    ("MillwisePlantVanished", alone(GONE) + replica("a", HEALTHY, {}, "mill"), 9, 120),
    ("MillwiseNoneActive", pair(LOST), 7, 9),
    ("MillwiseNoStandby", pair({}, STANDBY_LOST), 20, 22),
    ("MillwiseNoStandby", pair({}, {AGENT: "1x5 0x99"}), 20, 22),
    ("MillwiseNoStandby", pair(LOST, TAKING_OVER), 20, 22),
    ("MillwiseStoreFailed", alone(NO_DATABASE), 6, 12),
    ("MillwiseStoreFailed", pair(NO_DATABASE, {"millwise_store_up": "1x5 0x99"}), 6, 12),
]
NO_LOSSES = {
    "a takeover, after which the first replica stands by": pair(
        {"millwise_active": "1x5 0x99", "process_start_time_seconds": "5x5 9x99", **STALE}, TAKING_OVER
    ),
    "a standby that restarts twice": pair({}, {"process_start_time_seconds": "6x5 stale _ 7x5 stale _ 8x99"}),
    "a standby without the database": pair({}, {"millwise_store_up": "0x130"}),
    "two lost workers, which each replica counts": pair(*2 * [{RESTARTS: "0x5 1x5 2x99"}]),
}


def case(name, series, firing_by_minute):
    query = 'count by (alertname, plant) (ALERTS{alertstate="firing"})'
    plant = "" if name == "MillwiseNotScraped" else ',plant="works"'
    alert = [{"labels": f'{{alertname="{name}"{plant}}}', "value": 1}]
    return {
        "name": name,
        "interval": "1m",
        "input_series": series,
        "promql_expr_test": [
            {"expr": query, "eval_time": f"{minute}m", "exp_samples": alert if fires else []}
            for minute, fires in firing_by_minute.items()
        ],
    }


def test_each_trouble_raises_its_alert_in_time_and_no_other_with_or_without_a_standby(tmp_path):
    troubles = [(name, run(changes), *times) for name, changes, *times in TROUBLES for run in (alone, pair)]
    quiet = [(name, run(changes)) for name, changes in NO_TROUBLES.items() for run in (alone, pair)]
    cases = [
        case(name, given, {silent: False, fires: True}) for name, given, silent, fires in troubles + LOSSES
    ]
    cases += [case(name, given, {25: False, 30: False}) for name, given in [*quiet, *NO_LOSSES.items()]]
    (tmp_path / "test.yml").write_text(yaml.safe_dump({"rule_files": [str(ALERTS)], "tests": cases}))
    done = subprocess.run(
        ["promtool", "test", "rules", tmp_path / "test.yml"], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr


def test_every_alert_is_tested_documented_and_says_what_to_do():
    assert {rule["alert"] for rule in RULES} == {name for name, *_ in TROUBLES + LOSSES}
    manual = (ALERTS.parents[2] / "docs/monitoring.md").read_text()
    for rule in RULES:
        assert rule["annotations"]["summary"] and rule["annotations"]["runbook"]
        assert rule["labels"]["severity"] in ("critical", "warning", "info")
        assert f"`{rule['alert']}`" in manual
