"""All that a script can rely on in an earlier release is still there."""

import concurrent.futures
import functools
import re

import pytest

from . import fill, surface, survey

FRONTS = ("--json", "API")


def assert_none(lost):
    assert not lost, "\n".join(["", *sorted(lost)])


@pytest.fixture(scope="session")
def surveys(tmp_path_factory):
    """Starts a build's surveys, once, and returns a future for each front."""
    with concurrent.futures.ProcessPoolExecutor(2 * len(FRONTS)) as pool:
        yield functools.cache(lambda programs: [
            pool.submit(survey.take, programs, tmp_path_factory.mktemp("survey"), front)
            for front in FRONTS])


@pytest.fixture(scope="session")
def pairs(surveys, release, current):
    """An (old, new) pair of surveys for each front."""
    return [(old.result(), new.result()) for old, new in zip(surveys(release), surveys(current))]


@pytest.fixture(scope="session")
def commands(release):
    return surface.read_commands(release)


def test_every_command_and_option_is_still_in_the_help(commands, current):
    assert_none(surface.command_losses(commands, surface.read_commands(current)))


def test_every_option_is_still_accepted(commands, current):
    assert_none(surface.refused_options(current, commands))


@pytest.mark.parametrize("name", ["hawser ca list", "hawser-worker", "hawser-signer"])
def test_option_that_is_not_accepted_is_named(current, name):
    command = surface.Command(0, {"--bygone": True, "--help": False}, set())
    assert surface.refused_options(current, {name: command}) == {f"{name} --bygone"}


def test_help_was_read_in_full(commands, pairs):
    """Whatever ran, and whatever has a route, is among the commands that were compared."""
    for old, _ in pairs:
        routed = {operation["x-command"] for methods in old.description["paths"].values()
                  for operation in methods.values()}
        named = (old.commands | routed) - {"session", "openapi", "a refusal"}
        assert_none({f"hawser {name}" for name in named} - commands.keys())
    assert "--workers" in commands["hawser-sandbox up"].options


def test_every_route_parameter_and_described_field_is_still_there(pairs):
    old, new = pairs[0]
    assert_none(surface.description_losses(old.description, new.description))


def test_every_other_route_answers_as_it_did(release, pairs):
    old, new = pairs[0]
    locations = surface.read_locations(release.parent)
    assert locations
    assert_none({f"survey.py asks for nothing under {name}" for name, pattern in locations.items()
                 if not any(re.search(pattern, path) for path, _ in old.routes.values())})
    assert_none({f"{name} answered {answer}, and now {new.routes[name][1]}"
                 for name, (_, answer) in old.routes.items() if new.routes[name][1] != answer})


def test_every_field_of_a_real_result_is_still_there(pairs):
    assert_none({loss for old, new in pairs
                 for loss in surface.field_losses(old.fields, new.fields)})


def test_every_metric_and_label_is_still_there(pairs):
    assert all(old.metrics for old, _ in pairs)
    assert_none({metric for old, new in pairs for metric in old.metrics - new.metrics})


def test_sandbox_still_has_every_variable_and_process_id(pairs):
    old, new = pairs[0]
    assert "HAWSER_CONFIG" in old.variables
    assert_none(old.variables - new.variables)


def test_this_build_could_join_the_releases(pairs, current):
    """What is new must be in fill.py or carry_on.py by the time that it is released."""
    _, new = pairs[0]
    assert_none({f"{name} is never run" for name in surface.read_commands(current)
                 if name.startswith("hawser ") and name[len("hawser "):] not in new.commands})
    assert_none({f"table {name} stays empty" for name in new.empty_tables - fill.UNFILLED.keys()})
