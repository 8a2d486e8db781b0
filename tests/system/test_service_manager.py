"""What the signer and the worker tell systemd, heard on a socket like its own."""

import contextlib
import select
import socket
import subprocess

import pytest

from support.interference import stopped
from support.process import accepts
from support.scratch import open_folder
from support.waiting import PATIENCE, eventually


@pytest.fixture(scope="module")
def folder():
    with open_folder() as path:
        yield path


@pytest.fixture(scope="module")
def sandbox(new_sandbox, folder):
    with new_sandbox("notify", {"signer.front_socket": folder / "front"}) as box:
        yield box


class Manager:
    def __init__(self, sandbox, path, stack):
        self.env, self.stack = sandbox.env | {"NOTIFY_SOCKET": str(path)}, stack
        self.socket = stack.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
        self.socket.bind(str(path))
        stack.callback(path.unlink)
        self.socket.settimeout(PATIENCE)

    def start(self, *command, **env):
        process = self.stack.enter_context(
            subprocess.Popen(command, env=self.env | env, stderr=subprocess.PIPE, text=True))
        self.stack.callback(process.kill)
        return process

    def hear(self):
        return self.socket.recv(256).decode()

    def is_silent(self):
        return not select.select([self.socket], [], [], 0)[0]

    def stop(self, process):
        assert self.is_silent()
        process.terminate()
        assert self.hear() == "STOPPING=1"
        log = process.communicate(timeout=PATIENCE)[1]
        assert process.returncode == 0, log
        assert self.is_silent()

    def refusal(self, process):
        log = process.communicate(timeout=PATIENCE)[1]
        assert process.returncode == 1 and self.is_silent(), log
        return log


@pytest.fixture
def manager(sandbox, folder):
    with contextlib.ExitStack() as stack:
        yield Manager(sandbox, folder / "notify", stack)


def test_signer_is_ready_once_both_sockets_listen(sandbox, manager, folder):
    with stopped(sandbox, "signer"):
        signer = manager.start("hawser-signer")
        assert manager.hear() == "READY=1"
        assert accepts(sandbox.dir / "run" / "signer.sock") and accepts(folder / "front")
        manager.stop(signer)


def test_signer_without_its_token_is_never_ready(sandbox, manager, tmp_path):
    (tmp_path / "tokens").mkdir()
    (tmp_path / "empty.conf").write_text(f"directories.tokendir = {tmp_path}/tokens\n")
    with stopped(sandbox, "signer"):
        signer = manager.start("hawser-signer", SOFTHSM2_CONF=str(tmp_path / "empty.conf"))
        assert "token" in manager.refusal(signer)


def test_signer_whose_socket_is_taken_is_never_ready(manager):
    assert "another process is listening" in manager.refusal(manager.start("hawser-signer"))


def test_worker_is_ready_once_it_listens_where_a_dead_one_did(manager, folder):
    path = folder / "stale"
    with socket.socket(socket.AF_UNIX) as dead:
        dead.bind(str(path))
    worker = manager.start("hawser-worker", "--socket", path)
    assert manager.hear() == "READY=1"
    assert accepts(path)
    manager.stop(worker)


def test_worker_with_upkeep_alone_is_ready_without_a_socket(manager, folder):
    worker = manager.start("hawser-worker", "--roles=upkeep", "--socket", folder / "unused")
    assert manager.hear() == "READY=1"
    assert not (folder / "unused").exists()
    manager.stop(worker)


def test_worker_is_ready_while_the_signer_is_away(sandbox, manager, folder):
    with stopped(sandbox, "signer"):
        worker = manager.start("hawser-worker", "--socket", folder / "early")
        assert manager.hear() == "READY=1"
        manager.stop(worker)


def test_worker_whose_socket_is_taken_is_never_ready(sandbox, manager):
    worker = manager.start("hawser-worker", "--socket", sandbox.dir / "run" / "worker.sock")
    assert "another process is listening" in manager.refusal(worker)


def test_worker_without_its_database_is_never_ready(sandbox, manager, folder):
    with stopped(sandbox, "postgres"):
        worker = manager.start("hawser-worker", "--socket", folder / "alone")
        assert "database" in manager.refusal(worker)


def test_manager_that_is_not_there_is_logged_and_stops_nothing(manager, folder):
    worker = manager.start("hawser-worker", "--socket", folder / "unheard",
                           NOTIFY_SOCKET=str(folder / "absent"))
    eventually(lambda: accepts(folder / "unheard"))
    worker.terminate()
    log = worker.communicate(timeout=PATIENCE)[1]
    assert worker.returncode == 0 and 'event="service manager not told"' in log
