"""The operator's API: who may call what, bad requests, and retries."""

import concurrent.futures
import re
import socket
import subprocess
from pathlib import Path

import pytest

from support.api import Api, fetch
from support.bpki import DAY
from support.expect import eventually

ROLES = ["viewer", "operator", "admin"]

# Kept apart from the table of operations, so that a change to who may do what is made twice.
FOR_ADMINS = {
    "ca create", "ca renew-identity", "ocsp compromise", "ocsp signer", "offline export",
    "offline import", "parent add", "parent remove", "parent replace-identity", "parent revoke",
    "parent set", "repository add", "repository forget", "repository move", "rollover activate",
    "rollover finish", "rollover schedule", "rollover start", "tak remove", "tak set",
    "token list", "token revoke"}
BEYOND_ITS_CA = {"hosted add", "hosted add-all", "parent add", "parent replace-identity",
                 "parent set", "repository add"}


@pytest.fixture(scope="module")
def sandbox(new_sandbox):
    with new_sandbox("api") as box:
        yield box


@pytest.fixture(scope="module")
def admin(sandbox):
    return Api(sandbox, "root", "admin")


def walk(api, ca):
    """The status of every route. Other names are unknown and bodies empty, so little is changed."""
    return {command: api.attempt(command, *[ca if name == "ca" else "0" for name in
                                            re.findall(r"\{(\w+)\}", each["path"])]).status
            for command, each in api.operations.items()}


def refused(statuses):
    assert set(statuses.values()) <= {200, 400, 403, 404, 422}
    return {command for command, status in statuses.items() if status == 403}


def problem(reply, status, mention=""):
    assert (reply.status, reply.headers.get_content_type()) == (status, "application/problem+json")
    assert reply.json["status"] == status and mention in reply.json["detail"]


@pytest.mark.parametrize("token", [None, "hawser_unknown"])
def test_every_route_needs_a_token(sandbox, unique, token):
    api = Api(sandbox, unique("stranger"), "admin")
    api.token = token
    assert set(walk(api, "registry").values()) == {401}
    assert api.send("GET", "/cas").headers["WWW-Authenticate"].startswith("Bearer")


@pytest.mark.parametrize("role", ROLES)
def test_every_route_with_every_role(sandbox, role):
    api = Api(sandbox, role, role)
    writes = {command for command, each in api.operations.items() if each["method"] != "GET"}
    expected = {"viewer": writes | FOR_ADMINS, "operator": FOR_ADMINS, "admin": set()}[role]
    assert refused(walk(api, "nowhere")) == expected


def test_confined_token_reaches_its_own_ca_alone(sandbox, admin):
    admin("ca create", ca="own")
    api = Api(sandbox, "confined", "admin", "--ca", "own")
    everything = api.operations.keys() - {"session", "openapi"}
    assert refused(walk(api, "registry")) == everything
    elsewhere = {command for command in everything if "{ca}" not in api.operations[command]["path"]}
    assert refused(walk(api, "own")) == elsewhere | BEYOND_ITS_CA

    assert {each["arguments"]["ca"] for each in api("audit list", ca="own")} == {"own"}
    for reply in (api.attempt("ca create", ca="own", parent="registry"),
                  api.attempt("publisher add", ca="own", request="x"),
                  api.attempt("roa import", "own", file="x", hosted=True),
                  api.attempt("roa export", "own", hosted=True)):
        problem(reply, 403, "reaches beyond")
    problem(api.send("GET", "/cas/own/children?ca=registry"), 400, "twice")
    problem(api.send("PUT", "/cas/own/allocations/a", {"ca": "ta", "resources": ""}), 400, "twice")
    key = admin("rollover status", "registry")[0]["active"]
    problem(api.attempt("ocsp compromise", "own", key), 404)


def test_token_is_stored_hashed_and_ends_by_revocation_or_expiry(sandbox, admin):
    revoked, brief = Api(sandbox, "old", "viewer"), Api(sandbox, "brief", "viewer", "--expires=1d")
    kept = sandbox.sql("SELECT token::text, encode(hash, 'escape') FROM token; TABLE audit")
    assert brief.token not in kept + sandbox.log("worker")
    admin("token revoke", "old")
    problem(revoked.attempt("session"), 401)
    assert brief("session")["name"] == "brief"
    sandbox.set_clock(DAY + 1)
    eventually(lambda: brief.attempt("session").status == 401)


@pytest.mark.parametrize("method, path, body, status, mention", [
    ("GET", "/nothing", None, 404, "no such path"),
    ("GET", "/cas/nobody", None, 404, "nobody"),
    ("PATCH", "/cas", None, 405, "method"),
    ("GET", "/cas?limit=1001", None, 400, "1 to 1000"),
    ("GET", "/cas?colour=red", None, 400, "colour"),
    ("GET", "/cas?search=%ff", None, 400, "UTF-8"),
    ("GET", "/cas?search=a%00b", None, 400, ""),
    ("POST", "/cas", {"ca": ["a"]}, 400, "must be text"),
    ("POST", "/cas", {}, 400, '"ca" is missing'),
    ("POST", "/cas", "ca=a", 400, "JSON object"),
    ("PUT", "/cas/registry/allocations/a", {"resources": "10.0.0.1/8"}, 422, "10.0.0.1/8"),
])
def test_bad_request_is_a_problem_that_names_its_cause(admin, method, path, body, status, mention):
    problem(admin.send(method, path, body), status, mention)


def test_file_can_be_the_whole_body_as_it_was_saved(admin):
    body = "holder;resources\r\nsaved;AS64496\r\n".encode("utf-16")
    reply = admin.send("POST", "/cas/registry/imports?merge", body, {"Content-Type": "text/csv"})
    assert reply.status == 200, reply.text
    assert admin("allocation list", "registry", search="saved")[0]["as"] == "64496"


def test_write_with_a_key_is_done_once(admin):
    def create(handle):
        return admin.attempt("ca create", ca=handle, headers={"Idempotency-Key": "first"})

    with concurrent.futures.ThreadPoolExecutor() as pool:
        replies = list(pool.map(create, ["once"] * 3))
    assert {(each.status, each.text) for each in replies} == {(200, replies[0].text)}
    assert [each["actor"] for each in admin("audit list", ca="once")] == ["token root"]
    problem(create("another"), 422, "Idempotency-Key")
    problem(admin.attempt("ca create", ca="once"), 422, "already")


def test_failed_write_does_not_use_up_its_key(admin):
    def attempt():
        return admin.attempt("hosted add", "registry", "late", headers={"Idempotency-Key": "two"})

    problem(attempt(), 404)
    admin("allocation set", "registry", "late", resources="AS64497")
    assert attempt().json["created"] and attempt().json["created"]


def test_errors_of_nginx_are_problems_too(sandbox, admin):
    problem(admin.send("POST", "/cas", headers={"Content-Length": 2**26 + 1}), 413, "64 MiB")
    sandbox.stop("worker")
    try:
        for method in ("GET", "POST", "PUT", "DELETE"):
            problem(admin.send(method, "/cas"), 503, "no worker")
    finally:
        sandbox.start("worker")


def test_example_site_keeps_the_operator_off_the_public_listener(sandbox, admin, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as one, \
            socket.create_server(("127.0.0.1", 0)) as two:
        public, private = (f"127.0.0.1:{each.getsockname()[1]}" for each in (one, two))
    folder = sandbox.dir / "nginx"
    site = (Path(__file__).resolve().parents[2] / "nginx" / "site.conf.example").read_text()
    for old, new in {"127.0.0.1:8443": private, "listen 443": f"listen {public}",
                     "/etc/hawser/tls": folder, "/run/hawser": sandbox.dir / "run",
                     "/var/lib/hawser": sandbox.dir, "/usr/share/hawser": folder / "site"}.items():
        assert old in site
        site = site.replace(old, str(new))
    assert re.findall(r"listen (\S+)", site) == [public, private]
    (tmp_path / "site.conf").write_text(site)
    (tmp_path / "hawser").symlink_to(folder / "hawser")
    main = (folder / "nginx.conf").read_text().replace(str(folder), str(tmp_path))
    (tmp_path / "nginx.conf").write_text(main)

    def status(address, path):
        headers = {"Authorization": f"Bearer {admin.token}"}
        return fetch(sandbox, path, headers=headers, url=f"https://{address}").status

    program = Path(f"/proc/{sandbox.pid('nginx')}/exe").resolve()
    with subprocess.Popen([program, "-e", "stderr", "-p", tmp_path, "-c", "nginx.conf"]) as nginx:
        try:
            eventually((tmp_path / "master.pid").exists)
            for path in ("/api/v1/cas", "/metrics", "/healthz", "/readyz", "/console/main.js"):
                assert (status(private, path), status(public, path)) == (200, 404)
                assert status(public, f"{path}/../../../updown/a/b") in (400, 404)
            assert status(public, "/api/v1/cas/../../../ocsp/a") == 404
        finally:
            nginx.terminate()


def test_write_outlives_the_connection_that_the_last_one_left(sandbox, admin):
    for holder, resources, status in ("one", "AS1", 200), ("bad", "AS", 422), ("two", "AS2", 200):
        for _ in range(2):
            reply = admin.attempt("allocation set", "registry", holder, resources=resources)
            assert reply.status == status
        sandbox.sql("SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity"
                    " WHERE state = 'idle' AND query IN ('COMMIT', 'ROLLBACK')")
