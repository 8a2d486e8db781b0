"""Metrics, health routes, and the alert rules in contrib/monitoring."""

import contextlib
import re
from pathlib import Path

import pytest

from support.api import Api, fetch
from support.bpki import DAY
from support.child import enrol
from support.expect import error_code, eventually
from support.keys import new_key
from support.sandbox import run

ROOT = Path(__file__).resolve().parents[2]
RULES = ROOT / "contrib" / "monitoring"


@pytest.fixture(scope="module")
def sandbox(new_sandbox):
    with new_sandbox("monitoring", {"brake.holders": 1}, workers=2) as box:
        yield box


def scrape(sandbox, worker=1):
    """Maps each series, without its worker label, to its value."""
    reply = fetch(sandbox, "/metrics", url=sandbox.worker_url(worker))
    assert reply.status == 200
    run(["promtool", "check", "metrics"], reply.text)
    lines = re.sub(r'worker="[^"]+",', "", reply.text).splitlines()
    return {name.removeprefix("hawser_"): float(value)
            for name, value in (line.rsplit(" ", 1) for line in lines if line[0] != "#")}


def safeguards(sandbox):
    parts = sandbox.json("status", check=False)["parts"]
    return next(each for each in parts if each["part"] == "safeguards")


def test_each_alert_fires_when_it_should():
    run(["promtool", "test", "rules", "alerts.test.yml"], cwd=RULES)
    alerts = set(re.findall(r"alert: (\w+)", (RULES / "alerts.yml").read_text()))
    assert set(re.findall(r"alertname: (\w+)", (RULES / "alerts.test.yml").read_text())) == alerts


def test_workers_count_their_own_requests_and_name_no_child(sandbox):
    with contextlib.closing(enrol(sandbox, "alice", "AS64496")) as alice:
        alice.service_uri = alice.service_uri.replace(sandbox.url, sandbox.worker_url(1))
        before = scrape(sandbox)["signer_signatures_total"]
        alice.list()
        alice.list()
        with error_code(1201):
            alice.issue("no-such-class", new_key())
    first, second = scrape(sandbox, 1), scrape(sandbox, 2)
    assert first['requests_total{role="updown",type="list",status="200",code=""}'] == 2
    assert first['requests_total{role="updown",type="issue",status="200",code="1201"}'] == 1
    assert first['request_duration_seconds_bucket{role="updown",type="list",le="60"}'] == 2
    assert first["signer_signatures_total"] >= before + 3
    assert first["token_call_seconds_count"] >= 3 and first["token_call_seconds_sum"] > 0
    assert first["token_failures_total"] == 0
    assert not [name for name in second if "updown" in name and name.startswith("request")]
    assert not [name for name in first if "alice" in name]
    assert first['workers{role="upkeep"}'] == 2

    used = set(re.findall(r"hawser_(\w+)", (RULES / "alerts.yml").read_text()))
    assert used <= {name.partition("{")[0] for name in first}


def test_each_kind_has_a_time_to_expiry(sandbox):
    Api(sandbox, "brief", "viewer", "--expires", "2d")
    sandbox.hawser("roa", "add", "registry", "AS64496", "192.0.2.0/24")
    sandbox.hawser("publish")
    metrics = scrape(sandbox)
    assert DAY < metrics['expiry_seconds{kind="api_token"}'] <= 2 * DAY
    lifetime = metrics["manifest_lifetime_seconds"]
    assert lifetime / 2 < metrics['expiry_seconds{kind="manifest_and_crl"}'] <= lifetime
    for kind in ("signed_object", "ca_certificate", "child_certificate", "bpki_crl"):
        assert metrics[f'expiry_seconds{{kind="{kind}"}}'] > lifetime / 2


def test_held_import_shows_until_it_is_discarded(sandbox):
    sandbox.hawser("allocation", "import", "registry", "-", "--merge",
                   input="holder,resources\na,AS1\nb,AS2\nc,AS3\n")
    held = sandbox.json("allocation", "import", "registry", "-", check=False,
                        input="holder,resources\nalice,AS64496\n")
    assert f"import show registry {held['code']}" in safeguards(sandbox)["detail"]
    assert sandbox.hawser("status", check=False).returncode == 1
    assert scrape(sandbox)["imports_held"] == 1
    sandbox.hawser("import", "discard", "registry", held["code"])
    assert safeguards(sandbox)["healthy"] and scrape(sandbox)["imports_held"] == 0


def test_forgery_shows_for_seven_days(sandbox):
    for age, count in (("7 days 1 hour", 0), ("6 days 23 hours", 1)):
        sandbox.sql("INSERT INTO audit (time, actor, operation, arguments) VALUES"
                    f" (now() - interval '{age}', 'upkeep', 'forgery', '{{\"ca\": \"ta\"}}')")
        assert scrape(sandbox)["forgeries"] == count
        assert safeguards(sandbox)["healthy"] == (count == 0)
    assert "CA ta" in safeguards(sandbox)["detail"]


@pytest.mark.parametrize("part, source, lost", [("signer", "signer", "signer_pool_ready"),
                                                ("postgres", "database", "jobs_failed")])
def test_outage_leaves_a_worker_alive_but_not_ready(sandbox, part, source, lost):
    sandbox.stop(part)
    try:
        assert [fetch(sandbox, path).status for path in ("/healthz", "/readyz")] == [200, 503]
        metrics = scrape(sandbox)
        assert metrics[f'source_up{{source="{source}"}}'] == 0 and lost not in metrics
    finally:
        sandbox.start(part)
    eventually(lambda: fetch(sandbox, "/readyz").status == 200)
    eventually(lambda: lost in scrape(sandbox))
