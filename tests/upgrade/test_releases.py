"""Finding and building a release, in a small repository whose build only counts its runs."""

import concurrent.futures
import os
import shutil

import pytest

from support.sandbox import run

from . import releases

pytestmark = pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")

BUILD = """#!/bin/sh
echo run >>"$RUNS"
mkdir build && printf '#!/bin/sh\\n' >build/hawser && chmod +x build/hawser
[ ! -e "$RUNS.broken" ]
"""


def git(folder, *words):
    env = {"PATH": os.environ["PATH"], "GIT_CONFIG_NOSYSTEM": "1"}
    return run(["git", "-C", folder, "-c", "user.name=test", "-c", "user.email=test@example.net",
                *words], env=env).stdout.strip()


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    """Has the release `v1`, and a commit after it."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setenv("RUNS", str(tmp_path / "runs"))
    monkeypatch.delenv("CI", raising=False)
    folder = tmp_path / "checkout"
    (folder / "contrib").mkdir(parents=True)
    (folder / "contrib" / "build").write_text(BUILD)
    (folder / "contrib" / "build").chmod(0o755)
    for words in "init", "add .", "commit -m one", "tag v1", "commit --allow-empty -m two":
        git(folder, *words.split())
    return folder


def build(checkout):
    return releases.build(releases.find("v1", "v1", checkout), checkout)


def runs(checkout):
    return len((checkout.parent / "runs").read_text().split())


def test_release_is_built_once_by_callers_at_the_same_time(checkout):
    with concurrent.futures.ThreadPoolExecutor() as pool:
        (programs,) = set(pool.map(build, [checkout] * 4))
    assert (programs / "hawser").exists() and checkout not in programs.parents
    assert runs(checkout) == 1


def test_build_that_did_not_finish_is_not_kept(checkout):
    (checkout.parent / "runs.broken").touch()
    with pytest.raises(AssertionError, match="does not build"):
        build(checkout)
    (checkout.parent / "runs.broken").unlink()
    build(checkout)
    assert runs(checkout) == 2


def test_kept_build_that_no_longer_runs_is_made_again(checkout):
    (build(checkout) / "hawser").write_text("#!/bin/sh\nexit 127\n")
    build(checkout)
    assert runs(checkout) == 2


def test_mistaken_line_fails(checkout):
    with pytest.raises(AssertionError, match="v2, which is no commit"):
        releases.find("v2", "v1", checkout)


def tarball(checkout):
    (checkout.parent / "tarball").mkdir()
    return checkout.parent / "tarball"


def tarball_inside_a_checkout(checkout):
    return checkout / "contrib"


def tarball_made_a_checkout(checkout):
    folder = tarball(checkout)
    git(folder, "init")
    return folder


def shallow_clone(checkout):
    git(checkout.parent, "clone", "--depth=1", checkout.as_uri(), "shallow")
    return checkout.parent / "shallow"


@pytest.mark.parametrize("copy", [tarball, tarball_inside_a_checkout, tarball_made_a_checkout,
                                  shallow_clone])
def test_without_history_it_skips_but_in_ci_fails(checkout, monkeypatch, copy):
    folder = copy(checkout)
    with pytest.raises(pytest.skip.Exception, match="cannot build release v1"):
        releases.find("v1", "v1", folder)
    monkeypatch.setenv("CI", "true")
    with pytest.raises(BaseException) as caught:
        releases.find("v1", "v1", folder)
    assert caught.type is pytest.fail.Exception
