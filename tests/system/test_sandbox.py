"""hawser-sandbox, the nginx files that it runs, and the validators' view of a new one."""

import concurrent.futures
import contextlib
import http.client
import os
import pwd
import re
import shutil
import signal
import socket
import ssl
import subprocess
import urllib.parse
from pathlib import Path

import pytest

from support import scratch
from support.expect import eventually
from support.process import signal_family
from support.sandbox import Sandbox, run
from support.validators import Fort, RpkiClient

SOURCE = Path(__file__).resolve().parents[2]
PARTS = ["postgres", "signer", "worker", "worker2", "nginx", "rsyncd"]
MIB = 1024 * 1024

as_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root can act as another user")


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    """Its path is too long for a socket, needs quoting everywhere, and has a private parent."""
    parent = tmp_path_factory.mktemp("awkward")
    parent.chmod(0o700)
    with Sandbox(parent / ("a b;'c\" $d %e% #f, é" + "x" * 110), workers=2) as sandbox:
        yield sandbox


@pytest.fixture
def box(running):
    yield running
    running.up()


@pytest.fixture
def open_folder():
    with scratch.open_folder() as folder:
        yield folder


def nobody():
    user = pwd.getpwnam("nobody")
    return {"user": user.pw_uid, "group": user.pw_gid, "extra_groups": [], "cwd": "/"}


def refusal(*arguments, status=1):
    result = run(["hawser-sandbox", *arguments], check=False)
    assert result.returncode == status and "Traceback" not in result.stderr, result.stderr
    return result.stderr


def request(sandbox, url=None, path="/updown/registry/nobody", body=b"not CMS"):
    """With the default path and body, a worker answers 400."""
    connection = http.client.HTTPSConnection(
        urllib.parse.urlsplit(url or sandbox.url).netloc, timeout=120,
        context=ssl.create_default_context(cafile=sandbox.tls_ca))
    with contextlib.closing(connection):
        connection.request("POST", path, body, {"Content-Type": "application/rpki-updown"})
        response = connection.getresponse()
        response.text = response.read().decode()
        return response


def pids(sandbox):
    return {part: sandbox.pid(part) for part in PARTS}


def alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


def socket_inodes(pid):
    found = set()
    for link in Path(f"/proc/{pid}/fd").iterdir():
        with contextlib.suppress(FileNotFoundError):
            found.update(re.findall(r"socket:\[(\d+)\]", os.readlink(link)))
    return found


def assert_serves(sandbox):
    assert request(sandbox).status == 400
    assert "ta.cer" in run(["rsync", sandbox.rsync_url + "ta/"]).stdout
    sandbox.hawser("publish")


@pytest.mark.parametrize("validator", [RpkiClient, Fort])
def test_validators_accept_a_new_sandbox_cold_and_warm(box, tmp_path, validator):
    relying_party = validator(box, tmp_path)
    for result in relying_party.run(), relying_party.run():
        assert result.warnings == []
        assert (result.certificates, result.manifests, result.crls) == (2, 2, 2)


@pytest.mark.parametrize("validator", [RpkiClient, Fort])
def test_validators_warn_of_a_damaged_crl(box, tmp_path, validator):
    box.stop("worker")
    box.stop("worker2")
    (crl,) = box.tree.resolve().glob("ca/registry/*/*.crl")
    sound = crl.read_bytes()
    crl.write_bytes(sound[:-1] + bytes([sound[-1] ^ 1]))
    try:
        result = validator(box, tmp_path).run()
    finally:
        crl.write_bytes(sound)
    assert crl.stem in "".join(result.warnings)  # rpki-client names the manifest


def test_registry_holds_all_resources(box):
    (path,) = box.tree.glob("ca/ta/*/*.cer")
    text = run(["openssl", "x509", "-inform", "DER", "-in", path, "-noout", "-text"]).stdout
    assert {"0-4294967295", "0.0.0.0/0", "::/0"} <= set(text.split())


def test_up_leaves_running_parts_alone(box):
    before = pids(box)
    box.up()
    assert pids(box) == before


def test_commits_are_durable(box):
    assert box.sql("SHOW fsync; SHOW synchronous_commit; SHOW full_page_writes") == "on\non\non"


def test_everything_listens_on_loopback_only(box):
    assert box.sql("SHOW listen_addresses") == ""
    ours = set().union(*(socket_inodes(box.pid(part)) for part in ["nginx", "rsyncd"]))
    rows = [line.split() for table in Path("/proc/net").glob("tcp*")
            for line in table.read_text().splitlines()[1:]]
    addresses = {row[1] for row in rows if row[9] in ours and row[3] == "0A"}
    assert [address.split(":")[0] for address in addresses] == ["0100007F"] * 4


def test_up_restarts_every_part_after_kill_9(box):
    before = pids(box)
    for pid in before.values():
        os.kill(pid, signal.SIGKILL)
    box.up()
    assert all(pids(box)[part] != before[part] for part in PARTS)
    assert_serves(box)


def test_a_frozen_part_stops_cleanly(box):
    signal_family(box.pid("worker2"), signal.SIGSTOP)
    box.stop("worker2")
    assert "event=stopping" in box.log("worker2").rpartition("event=started")[2]


def test_a_process_that_took_a_stale_pid_is_left_alone(box):
    records = {path: path.read_text() for path in box.dir.glob("run/*.id")}
    old = pids(box)
    box.down()
    assert not any(map(alive, old.values()))
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE, start_new_session=True) as stranger:
        for command in box.down, box.up:
            for path, record in records.items():
                path.write_text(f"{stranger.pid} {record.split(' ', 1)[1]}")
                path.with_suffix(".pid").write_text(f"{stranger.pid}\n")
            command()
        assert stranger.poll() is None and stranger.pid not in pids(box).values()
    assert_serves(box)


def test_a_copy_cannot_stop_the_original(box, tmp_path):
    shutil.copy(box.dir / "sandbox.json", tmp_path)
    shutil.copytree(box.dir / "run", tmp_path / "run", ignore=shutil.ignore_patterns("*.sock"))
    Sandbox(tmp_path).down()
    assert all(map(alive, pids(box).values()))
    assert_serves(box)


def test_a_taken_port_is_named(box):
    port = urllib.parse.urlsplit(box.rsync_url).port
    box.stop("rsyncd")
    with socket.create_server(("127.0.0.1", port)):
        assert f"rsyncd cannot have port {port}" in refusal("up", box.dir)


def test_settings_are_remembered_beside_edits(box):
    config = Path(box.env["HAWSER_CONFIG"])
    config.write_text(config.read_text() + "[Lifetime]\nManifest = 30h\n# mine\n")
    run(["hawser-sandbox", "up", box.dir, "--set", "lifetime.manifest=36h"])
    box.up()
    assert config.read_text().endswith("[Lifetime]\nmanifest = 36h\n# mine\n")


@pytest.mark.parametrize("setting, status, cause", [
    ("worker.thread=2", 1, "there is no setting [worker] thread"),
    ("worker.threads=many", 1, '"many" is not a whole number'),
    ("threads=2", 2, "SECTION.NAME=VALUE"),
    ("worker.roles=\n[signer]", 2, "on one line"),
])
def test_a_bad_setting_changes_nothing(running, setting, status, cause):
    config = Path(running.env["HAWSER_CONFIG"])
    before = config.read_text()
    assert cause in refusal("up", running.dir, "--set", "signer.threads=3", "--set", setting,
                            status=status)
    assert config.read_text() == before


def test_an_unknown_part_is_refused(running):
    assert "this sandbox has postgres, signer" in refusal("stop", running.dir, "worker3")


def test_a_foreign_folder_is_left_untouched(tmp_path):
    (tmp_path / "thesis.txt").touch()
    assert "is not empty" in refusal("up", tmp_path)
    assert "holds no sandbox" in refusal("down", tmp_path)
    assert "is not a folder" in refusal("up", tmp_path / "thesis.txt")
    assert os.listdir(tmp_path) == ["thesis.txt"]


def test_nginx_moves_on_to_a_live_worker(box):
    os.kill(box.pid("worker"), signal.SIGKILL)
    assert [request(box).status for _ in range(6)] == [400] * 6
    assert request(box, box.worker_url(1)).status == 503
    assert request(box, box.worker_url(2)).status == 400


def test_with_no_worker_the_answer_is_try_later_until_one_is_back(box):
    box.stop("worker")
    box.stop("worker2")
    response = request(box)
    assert (response.status, response.headers["Retry-After"]) == (503, "10")
    box.start("worker2")
    assert request(box).status == 400


def test_nginx_keeps_its_connections_to_workers(box):
    box.stop("nginx")
    box.start("nginx")
    master = box.pid("nginx")

    def unix_sockets():
        rows = Path("/proc/net/unix").read_text(errors="replace").splitlines()
        children = Path(f"/proc/{master}/task/{master}/children").read_text().split()
        held = set().union(*map(socket_inodes, children)) - socket_inodes(master)
        return held & {row.split()[6] for row in rows}

    before = unix_sockets()
    for _ in range(10):
        assert request(box, box.worker_url(1)).status == 400
    assert 1 <= len(unix_sockets() - before) <= 4


def test_nginx_refuses_a_body_over_the_limit(box):
    assert request(box, body=bytes(4 * MIB)).status == 400
    box.stop("worker")
    response = request(box, box.worker_url(1), body=bytes(4 * MIB + 1))
    assert response.status == 413 and "4 MiB" in response.text


@pytest.mark.parametrize("path", ["/", "/updown/../elsewhere", "/elsewhere/../updown/registry/a"])
def test_other_paths_do_not_reach_a_worker(box, path):
    box.stop("worker")
    assert request(box, box.worker_url(1), path).status == 404


def test_the_example_site_is_valid(running):
    folder = running.dir / "nginx"
    example = (SOURCE / "nginx/site.conf.example").read_text()
    (folder / "example.conf").write_text(
        example.replace("/etc/hawser/tls/", "")
        .replace("listen 443", f"listen 127.0.0.1:{urllib.parse.urlsplit(running.url).port}"))
    (folder / "main.conf").write_text(
        (folder / "nginx.conf").read_text().replace("site.conf", "example.conf"))
    nginx = shutil.which("nginx") or "/usr/sbin/nginx"
    assert "[warn]" not in run([nginx, "-t", "-e", "stderr", "-c", folder / "main.conf"]).stderr


def test_a_transfer_sees_one_tree_while_the_link_moves(box, tmp_path):
    box.stop("worker")
    box.stop("worker2")
    published = os.readlink(box.tree)
    trees = [box.tree.with_name(name) for name in ("old", "new")]
    for tree in trees:
        (tree / "ca").mkdir(parents=True)
        for number in range(300):
            (tree / "ca" / str(number)).write_text(tree.name)

    def point_at(target):
        box.tree.with_name("link").symlink_to(target)
        box.tree.with_name("link").replace(box.tree)

    def transfer(before, after):
        """The server has taken the request when the link moves, and learns the files afterwards."""
        point_at(before)
        begun = box.log("rsyncd").count("rsync on ")
        with subprocess.Popen(["rsync", "-r", "--files-from=-", box.rsync_url, tmp_path / before],
                              stdin=subprocess.PIPE) as client:
            eventually(lambda: box.log("rsyncd").count("rsync on ") > begun)
            point_at(after)
            client.communicate(b"ca\n")
        assert client.returncode == 0
        return [path.read_text() for path in (tmp_path / before / "ca").iterdir()]

    try:
        assert transfer("old", "new") == ["old"] * 300
        assert transfer("new", "old") == ["new"] * 300
    finally:
        point_at(published)
        for tree in trees:
            shutil.rmtree(tree)


def test_a_sanitizer_report_in_a_log_fails_the_test(tmp_path):
    (tmp_path / "sandbox.json").write_text("{}")
    (tmp_path / "log").mkdir()
    (tmp_path / "log/worker.log").write_text("==7==ERROR: LeakSanitizer: detected memory leaks\n")
    with pytest.raises(AssertionError, match="LeakSanitizer"):
        Sandbox(tmp_path).down()


def test_life_of_a_sandbox_from_a_failed_start_to_a_move(tmp_path):
    first, moved = tmp_path / "first", Sandbox(tmp_path / "moved")
    message = refusal("up", first, "--set", "signer.pin_file=/nonexistent/pin")
    assert "signer stopped as it started" in message and "/nonexistent/pin" in message
    assert not list(first.glob("run/*.pid"))
    assert "did not finish" in refusal("start", first, "worker")

    try:
        with concurrent.futures.ThreadPoolExecutor() as pool:
            answers = list(pool.map(
                lambda _: run(["hawser-sandbox", "up", "first"], cwd=tmp_path).stdout, range(2)))
        assert answers[0] == answers[1]
        Sandbox(first).up().hawser("allocation", "set", "registry", "alice", "AS64496")
    finally:
        Sandbox(first).down()

    first.rename(moved.dir)
    moved.workers = 2
    with moved:
        assert "alice" in [row["handle"] for row in moved.json("allocation", "list", "registry")]
        assert request(moved, moved.worker_url(2)).status == 400
        assert_serves(moved)
        second = moved.pid("worker2")
        moved.workers = 1
        moved.up()
        assert not alive(second) and "HAWSER_URL_WORKER2" not in moved.env
        assert_serves(moved)


@as_root
def test_an_ordinary_user_runs_the_installed_copy_in_private(open_folder):
    build = Path(shutil.which("hawser-sandbox")).parent
    run(["make", "-C", build, "install", f"DESTDIR={open_folder}", "prefix=/p"],
        env=os.environ | {"MAKEFLAGS": ""}, umask=0o022)
    program, folder = open_folder / "p/bin/hawser-sandbox", open_folder / "sandbox"
    folder.mkdir()
    shutil.chown(folder, "nobody")
    user = nobody() | {"env": os.environ | {"PATH": "/usr/bin:/bin"}}
    run([program, "up", folder], **user)
    try:
        script = '. "$0"/env && hawser ca show registry && rsync "$HAWSER_RSYNC_URL"ta/'
        assert "ta.cer" in run(["sh", "-c", script, folder], **user).stdout
        assert "belongs to another user" in refusal("down", folder)
        query = run(["sh", "-c", '. "$0"/env && psql -c "SELECT 1"', folder], check=False)
        assert "Peer authentication failed" in query.stderr
        readable = run(["find", folder, "-type", "d", "!", "-perm", "-o=x", "-prune", "-o",
                        "-name", "repository", "-prune", "-o", "!", "-type", "d", "-perm", "/o=rw",
                        "-printf", "%P\n"]).stdout
        assert set(readable.split()) == {"env", "rsyncd.conf", "sandbox.json", "softhsm2.conf",
                                         "ta.tal", "tls-ca.pem"}
    finally:
        run([program, "down", folder], **user)
