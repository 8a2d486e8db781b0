"""docs/tutorial.md, command by command."""

from support.manual import follow_tutorial
from support.sandbox import run


def test_tutorial_prints_what_it_shows(tmp_path):
    follow_tutorial(
        lambda script: run(["bash", "-euo", "pipefail", "-c", script], cwd=tmp_path).stdout)
