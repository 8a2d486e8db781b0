"""Earlier releases, built from git history and kept outside the checkout."""

import fcntl
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from support.sandbox import run

CHECKOUT = Path(__file__).resolve().parents[2]
LIST = Path(__file__).with_name("releases.txt")
# What make and the caller would pass on: these are meant for the checkout's own build.
FOREIGN = ("GIT_", "MAKE", "MFLAGS", "CC", "CFLAGS", "CPPFLAGS", "LDFLAGS", "LIBS", "CONFIG_SITE")


def listed(path=LIST):
    lines = (line.partition("#")[0].strip() for line in path.read_text().splitlines())
    names = [line for line in lines if line]
    assert names, f"{path} names no release"
    return names


def _environment():
    return {name: value for name, value in os.environ.items()
            if name.startswith("CCACHE_") or not name.startswith(FOREIGN)}


def _git(checkout, *words, check=True):
    return run(["git", "-C", checkout, *words], check=check, env=_environment())


def _commit(checkout, name):
    return _git(checkout, "rev-parse", "--verify", "--quiet", f"{name}^{{commit}}",
                check=False).stdout.strip()


def _why_no_history(checkout, name, oldest):
    # Without its own .git, git would answer for whatever checkout lies around this one.
    if not (checkout / ".git").exists():
        return f"{checkout} is not a git checkout"
    if not shutil.which("git"):
        return "git is not installed"
    shallow = _git(checkout, "rev-parse", "--is-shallow-repository").stdout.strip() == "true"
    if shallow and not _commit(checkout, name):
        return f"{checkout} is a shallow clone; run git fetch --unshallow"
    if not shallow and not _commit(checkout, oldest):
        return f"the history of {checkout} does not reach {oldest}"
    return None


def find(name, oldest, checkout=CHECKOUT):
    """The release's commit. With no history it skips the test, or in CI fails it."""
    if reason := _why_no_history(checkout, name, oldest):
        missing = pytest.fail if os.environ.get("CI") else pytest.skip
        missing(f"cannot build release {name}: {reason}")
    commit = _commit(checkout, name)
    assert commit, f"{LIST.name} has {name}, which is no commit of {checkout}"
    return commit


def _compile(checkout, commit, folder, lock):
    folder.mkdir()
    _git(checkout, "archive", f"--output={folder}/source.tar", commit)
    run(["tar", "-xmf", "source.tar"], cwd=folder)
    (folder / "source.tar").unlink()
    # As in .ci/run, to the letter, so that ccache has whatever has not changed since.
    arguments = ["--enable-werror", "CC=ccache gcc"] if shutil.which("ccache") else []
    variables = {"CCACHE_BASEDIR": str(folder), "CCACHE_NOHASHDIR": "1"}
    # The compilers hold the lock too, in case they outlive us.
    result = subprocess.run(["contrib/build", "build", *arguments], cwd=folder, pass_fds=[lock],
                            env=_environment() | variables, stdin=subprocess.DEVNULL,
                            stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    assert result.returncode == 0, f"release {commit} does not build:\n{result.stdout[-4000:]}"


def _runs(program):
    """A kept build stops running when the machine's libraries move on."""
    return program.exists() and run([program, "--version"], check=False).returncode == 0


def build(commit, checkout=CHECKOUT):
    """The folder of the release's programs. Its parent is the release's source."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache").resolve()
    folder = cache / "hawser" / "releases" / commit
    folder.parent.mkdir(parents=True, exist_ok=True)
    with folder.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not _runs(folder / "build" / "hawser"):
            draft = folder.with_suffix(".new")
            for leftover in draft, folder:
                if leftover.exists():
                    shutil.rmtree(leftover)
            _compile(checkout, commit, draft, lock.fileno())
            draft.rename(folder)
    return folder / "build"
