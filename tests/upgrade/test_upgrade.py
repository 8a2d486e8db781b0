"""An installation that an earlier release filled is upgraded by the manual, and carries on.

The tests share one installation for each release, and run in the order in which they stand.
"""

import concurrent.futures
import getpass
import hashlib
import json
import re
import types

import pytest

from support.api import fetch
from support.expect import eventually
from support.keys import new_key
from support.sandbox import run
from support.validators import Fort, RpkiClient

from . import carry_on, fill, surface
from .premises import Site
from .releases import CHECKOUT

MANUAL = CHECKOUT / "docs" / "how-to" / "upgrade.md"
# The manual's units, as parts of a sandbox. Each of its two workers is a front as well.
STAND_INS = """
sudo() { [ "$1" = -u ] && shift 2 && command "$@"; }
systemctl() {
    case $1 in
    daemon-reload | restart | reload) shift ;;
    *) echo "no stand-in for systemctl $1" >&2 && exit 1 ;;
    esac
    for name; do
        case ${name%.service} in
        hawser-signer) part=signer ;;
        hawser-worker@1) part=worker ;;
        hawser-worker@2) part=worker2 ;;
        hawser-front@[12]) continue ;;
        *) part=$name ;;
        esac
        hawser-sandbox stop "$BOX" "$part"
        hawser-sandbox start "$BOX" "$part"
    done
}
"""


def upgrade(box, programs):
    blocks = re.findall(r"```sh\n(.*?)```", MANUAL.read_text(), re.DOTALL)
    (commands,) = (block for block in blocks if "hawser database migrate" in block)
    box.programs = programs
    run(["sh", "-ec", STAND_INS + commands],
        env=box.env | {"BOX": str(box.dir), "PATH": f"{programs}:{box.env['PATH']}"})
    box.up()


def validate(validator):
    """Its payloads of every kind."""
    result = validator.run()
    # Debian 12's rpki-client knows only an earlier draft of ASPA.
    assert [line for line in result.warnings if not re.search(r"\.asa|\.\.\.trace:", line)] == []
    seen = {"routes": result.vrps}
    if isinstance(validator, RpkiClient):
        report = json.loads((validator.output / "json").read_text())
        seen["routers"] = [(each["asn"], each["ski"]) for each in report["bgpsec_keys"]]
        seen["counts"] = {name: result.counts[name] for name in ("aspas", "taks")}
    return seen


def validate_all(validators):
    with concurrent.futures.ThreadPoolExecutor() as pool:
        return dict(zip(validators, pool.map(validate, validators.values())))


def published(box):
    """Each file's hash, less manifests and CRLs, which may be signed anew at any time."""
    tree = box.tree.resolve()
    return {path.relative_to(tree): hashlib.sha256(path.read_bytes()).hexdigest()
            for path in tree.rglob("*") if path.is_file() and path.suffix not in (".mft", ".crl")}


def rrdp_position(box):
    text = fetch(box, "/rrdp/notification.xml").text
    return re.search('session_id="(.*?)"', text)[1], int(re.search(r'serial="(\d+)"', text)[1])


@pytest.fixture(scope="module")
def site(release, current, tmp_path_factory):
    """Has been upgraded. `before` is what was seen of it under the release."""
    folder = tmp_path_factory.mktemp("upgrade")
    with Site(release, folder, workers=2) as site:
        fill.fill(site)
        site.start_upkeep()
        fill.publish_while_held(site)
        root = types.SimpleNamespace(tal=folder / "root.tal", tls_ca=site.box.tls_ca)
        root.tal.write_text(site("ca tal", "root")["tal"])
        site.validators = {"rrdp": RpkiClient(site.box, folder / "rrdp", rrdp=True),
                           "rsync": Fort(site.box, folder / "rsync"),
                           "upstream": RpkiClient(site.upstream, folder / "upstream"),
                           "root": RpkiClient(root, folder / "root")}
        site.before = types.SimpleNamespace(
            empty_tables=fill.empty_tables(site), payloads=validate_all(site.validators),
            reads=fill.read_everything(site), rrdp=rrdp_position(site.box),
            published=published(site.box),
            pids={part: site.box.pid(part) for part in ("signer", "worker", "worker2", "nginx")})
        upgrade(site.box, current)
        site.wait_for_workers()
        yield site


def test_release_left_no_table_empty(site):
    assert site.before.empty_tables <= fill.UNFILLED.keys()


def test_manual_restarts_every_part_on_the_new_programs(site, current):
    for part, pid in site.before.pids.items():
        assert site.box.pid(part) != pid, part
    assert site.box.env["PATH"].startswith(f"{current}:")
    assert site("database migrate")["migrations_applied"] == 0


def test_every_read_says_what_it_said(site):
    before, after = site.before.reads, fill.read_everything(site)
    del after["audit list"][:-len(before["audit list"])]
    # These sentences have the time of asking in them.
    del before["offline queue root"]["description"]
    for part in before["status"]["parts"]:
        del part["detail"]
    lost = surface.value_losses(before, after)
    assert not lost, "\n".join(sorted(lost))


def test_every_setting_is_still_accepted(site, release):
    settings = surface.read_settings(release.parent)
    assert site.box.configuration().keys() <= settings.keys()
    assert surface.refused_settings(site.box, settings) == set()


def test_setting_that_is_not_accepted_is_named(site):
    settings = {"worker.threads": "8", "worker.bygone": "1", "ocsp.lifetime": "yes"}
    assert surface.refused_settings(site.box, settings) == {"worker.bygone", "ocsp.lifetime"}


def test_warm_validators_see_the_same_payloads(site):
    before = site.before.payloads
    assert {name: seen["routes"] for name, seen in before.items()} == {
        "rrdp": fill.ROUTES, "rsync": fill.ROUTES, "upstream": fill.FAR_ROUTES, "root": set()}
    assert len(before["rrdp"]["routers"]) == 1
    fill.publish_while_held(site)
    assert validate_all(site.validators) == before


def test_no_object_is_lost_or_issued_again(site):
    assert {path.suffix for path in site.before.published} >= {".cer", ".roa", ".asa", ".tak"}
    assert published(site.box) == site.before.published


@pytest.mark.parametrize("step", carry_on.STEPS, ids=lambda step: step.__name__)
def test_after_the_upgrade(site, step):
    step(site)


def test_hosted_ca_of_the_release_gets_one_identity(site):
    requests = [site("parent request", "carol", via=front) for front in ("--json", "API")]
    assert requests[0] == requests[1]


def test_all_is_healthy(site):
    assert [part for part in site("status", refused=None)["parts"] if not part["healthy"]] == []


def test_warm_validators_follow_what_the_new_programs_signed(site):
    routes = {"rrdp": carry_on.REMAINING_ROUTES, "rsync": carry_on.REMAINING_ROUTES,
              "upstream": fill.FAR_ROUTES | {(64510, "172.17.0.0/16", 16)},
              "root": {(64511, "172.17.0.0/16", 16)}}
    assert validate_all(site.validators) == {
        name: seen | {"routes": routes[name]} for name, seen in site.before.payloads.items()}
    session, serial = rrdp_position(site.box)
    assert session == site.before.rrdp[0] and serial > site.before.rrdp[1]


def test_front_role_that_the_release_confined_still_serves_children(site):
    box, alice, key = site.box, site.kept.alice, new_key()
    with open(box.dir / "postgres" / "data" / "pg_ident.conf", "a") as users:
        users.write(f'sandbox "{getpass.getuser()}" {fill.FRONT_ROLE}\n')
    box.sql("SELECT pg_reload_conf()")
    eventually(lambda: run(["psql", "-XU", fill.FRONT_ROLE], check=False,
                           env=box.env).returncode == 0)
    connection = box.configuration()["database.connection"]
    box.restart_workers({"database.connection": f"{connection} user={fill.FRONT_ROLE}",
                         "worker.roles": "updown, ocsp, publication"})
    alice.issue("ta", key)
    alice.revoke("ta", key)
    assert len(carry_on.certificates(alice)) == 1
    assert len(site.kept.pat.list()) == 1
