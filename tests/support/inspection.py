"""`hawser inspect`, run with no configuration in reach."""

import json
import os

from .sandbox import run


def command(*arguments, input=None):
    env = os.environ | {"HAWSER_CONFIG": "/nonexistent"}
    return run(["hawser", "inspect", *arguments], input, check=False, env=env)


def inspect(*arguments, input=None):
    """The JSON result, with "faults": each finding as "RULE: TEXT"."""
    done = command(*arguments, "--json", input=input)
    assert done.stdout, done.stderr
    result = json.loads(done.stdout)
    assert result["conforms"] == (result["findings"] == [])
    assert done.returncode == (0 if result["conforms"] else 1)
    return result | {"faults": [f"{each['rule']}: {each['text']}" for each in result["findings"]]}


def assert_faults(result, *expected):
    """One finding for each of `expected`, in order, and containing it."""
    faults = result["faults"]
    assert len(faults) == len(expected), result["findings"]
    assert all(words in fault for words, fault in zip(expected, faults)), result["findings"]
