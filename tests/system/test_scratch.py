"""A test run leaves nothing behind, and clears up after one that was killed."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from support import scratch
from support.expect import eventually
from support.sandbox import run

TESTS = Path(__file__).resolve().parents[1]
INNER = """
import os, signal, subprocess

def test_with_a_daemon(tmp_path):
    with (tmp_path / "daemon.log").open("w") as log:
        subprocess.Popen(["flock", "held", "tail", "-f", "/dev/null"], stdout=log, stderr=log,
                         stdin=subprocess.DEVNULL, start_new_session=True)
    while subprocess.run(["flock", "--nonblock", "held", "true"]).returncode == 0:
        pass
    if os.environ["ENDING"] == "killed":
        os.kill(os.getpid(), signal.SIGKILL)
    assert os.environ["ENDING"] == "passed"
"""


@pytest.fixture
def place(tmp_path):
    (tmp_path / "place").mkdir()
    yield tmp_path / "place"
    scratch.sweep(tmp_path / "place")


@pytest.fixture
def run_tests(tmp_path, place):
    def until(ending):
        (tmp_path / "test_inner.py").write_text(INNER)
        env = {"PYTHONPATH": str(TESTS), "HAWSER_TEST_FOLDER": str(place), "ENDING": ending}
        return run([sys.executable, "-m", "pytest", "-p", "conftest", "test_inner.py"], check=False,
                   cwd=tmp_path, env=os.environ | env)
    return until


def daemon_lives(tmp_path):
    return run(["flock", "--nonblock", tmp_path / "held", "true"], check=False).returncode != 0


def test_failed_run_leaves_only_its_logs(run_tests, place, tmp_path):
    output = run_tests("failed").stdout
    kept = Path(output.partition("The logs are in ")[2].splitlines()[0])
    assert kept.parent == scratch.DISK
    names = [path.name for path in kept.rglob("*") if path.is_file()]
    run(["rm", "-r", kept])
    assert names == ["daemon.log"] and not os.listdir(place)
    eventually(lambda: not daemon_lives(tmp_path))


def test_next_run_ends_and_removes_what_a_killed_one_left(run_tests, place, tmp_path):
    assert run_tests("killed").returncode == -signal.SIGKILL
    assert os.listdir(place) and daemon_lives(tmp_path)
    assert run_tests("passed").returncode == 0
    assert not os.listdir(place)
    eventually(lambda: not daemon_lives(tmp_path))


def test_living_run_and_strangers_are_left_alone(place):
    stranger = place / f"{scratch.PREFIX}mine"
    stranger.mkdir()
    with (scratch.scratch(place) as folder, (folder / "cat.log").open("w") as log,
          subprocess.Popen(["cat"], stdin=subprocess.PIPE, stdout=log) as daemon):
        scratch.sweep(place)
        assert daemon.poll() is None and os.path.exists(log.name)
        os.unlink(log.name)
    assert list(place.iterdir()) == [stranger]


def test_place_that_is_missing_or_small_is_not_used(tmp_path):
    assert scratch.is_roomy(tmp_path, 1)
    assert not scratch.is_roomy(tmp_path, 1 << 60)
    assert not scratch.is_roomy(tmp_path / "missing", 1)
