"""The queue of statements, against the sandbox's PostgreSQL."""

import pathlib
import shutil

from support.sandbox import run


def test_queue_of_statements(sandbox):
    program = pathlib.Path(shutil.which("hawser")).parent / "tests/store/queue"
    result = run([program], env=sandbox.env)
    assert "[  PASSED  ]" in result.stderr + result.stdout
