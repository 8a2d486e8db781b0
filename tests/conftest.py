"""What every Python test suite shares."""

import contextlib
import os
import pathlib
import tempfile

import pytest

# The child checks responses with plain asserts: have pytest explain those too.
pytest.register_assert_rewrite("support")

from support import scratch  # noqa: E402


@pytest.hookimpl(tryfirst=True)
def pytest_configure(config):
    """Temporary files go to memory if it has room, unless --basetemp names their place."""
    if not config.option.basetemp:  # pytest-xdist's processes are given theirs
        stack = contextlib.ExitStack()
        config.add_cleanup(stack.close)
        folder = stack.enter_context(scratch.scratch(scratch.best_place()))
        config.option.basetemp = config.scratch = folder / "t"
        (folder / "tmp").mkdir()
        (folder / "tmp").chmod(0o1777)
        os.environ["TMPDIR"] = tempfile.tempdir = str(folder / "tmp")


def pytest_terminal_summary(terminalreporter, exitstatus, config):
    if exitstatus == pytest.ExitCode.TESTS_FAILED and hasattr(config, "scratch"):
        kept = pathlib.Path(tempfile.mkdtemp(prefix="hawser-logs-", dir=scratch.DISK))
        scratch.copy_logs(config.scratch, kept)
        terminalreporter.write_line(f"The logs are in {kept}")


@pytest.fixture(scope="session")
def disk(request, tmp_path_factory):
    """Makes a folder on a real disk, for tests of durability. Other users can reach it."""
    def make(name):
        path = pathlib.Path(tempfile.mkdtemp(prefix=f"{name}-", dir=folder))
        path.chmod(0o755)
        return path

    with scratch.scratch(scratch.DISK) as folder:
        yield make
        if request.session.testsfailed:
            scratch.copy_logs(folder, tmp_path_factory.mktemp("disk"))


@pytest.fixture(scope="session")
def vectors():
    """The folder of public test data."""
    beside_checkout = pathlib.Path(__file__).resolve().parents[2] / "shared" / "vectors"
    folder = pathlib.Path(os.environ.get("HAWSER_VECTORS", beside_checkout))
    if not folder.is_dir():
        missing = pytest.fail if os.environ.get("CI") else pytest.skip
        missing(f"no public test data in {folder}: set HAWSER_VECTORS")
    return folder
