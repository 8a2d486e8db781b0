"""Each comparer names what is taken away, and lets what is added pass."""

import copy

import pytest

from . import surface

HELP = """\
Usage: hawser child add CA --request FILE [--handle HOLDER] [--offer]

Enrol a child.

  CA                          the CA's handle
  --request FILE              its request, which --dry-run only reads
  --handle HOLDER             its name
  --offer                     offer it a repository
  --json                      print the result as JSON
"""
METRICS = """\
# TYPE hawser_jobs_due gauge
hawser_jobs_due 0
# TYPE hawser_workers gauge
hawser_workers{role="api",worker="a \\"b\\""} 1
"""
CHILD = {"type": "object", "required": ["handle"], "properties": {
    "handle": {"type": "string"},
    "keys": {"type": "array", "items": {"type": "object", "properties": {
        "ski": {"anyOf": [{"type": "string"}, {"type": "null"}]}}}}}}
DESCRIPTION = {
    "servers": [{"url": "/v1"}],
    "components": {"schemas": {"Child": CHILD}},
    "paths": {"/children": {"post": {
        "x-role": "operator",
        "parameters": [{"name": "limit", "in": "query", "schema": {"type": "integer"}}],
        "requestBody": {"content": {"application/json": {"schema": {
            "type": "object", "required": ["request"],
            "properties": {"request": {"type": "string"}, "offer": {"type": "boolean"}}}}}},
        "responses": {"200": {"content": {"application/json": {
            "schema": {"$ref": "#/components/schemas/Child"}}}}}}}}}


def losses_in_help(text):
    return surface.command_losses({"add": surface.usage_in(HELP)}, {"add": surface.usage_in(text)})


def test_help_is_read():
    assert surface.usage_in(HELP) == (
        1, {"--request": True, "--handle": True, "--offer": False, "--json": False}, {"--request"})
    assert surface.commands_in("Usage: x\n\nCommands:\n  status   Check\n  ca tal   Print\n"
                               "    up  create\n  --json   print\n") == ["status", "ca tal", "up"]


def test_help_may_be_laid_out_anew_and_gain_options():
    text = HELP.replace(" [--handle", "\n         [--quiet] [--handle").replace("     ", " ")
    assert losses_in_help(text.replace("Usage", "usage") + "\nIt needs the role operator.") == set()


@pytest.mark.parametrize("was, now, loss", [
    ("--offer", "--propose", "add --offer is gone"),
    ("--handle HOLDER", "--handle", "add --handle takes no value"),
    ("[--offer]", "[--offer URI]", "add --offer needs a value"),
    ("[--handle HOLDER]", "--handle HOLDER", "add needs --handle"),
    ("add CA", "add CA CHILD", "add has 2 arguments, not 1")])
def test_changed_usage_is_named(was, now, loss):
    assert losses_in_help(HELP.replace(was, now)) == {loss}


def test_lost_command_is_named():
    assert surface.command_losses({"add": surface.usage_in(HELP)}, {}) == {"add is gone"}


def losses_in_description(change):
    new = copy.deepcopy(DESCRIPTION)
    operation = new["paths"]["/children"]["post"]
    change({"paths": new["paths"], "operation": operation,
            "body": operation["requestBody"]["content"]["application/json"]["schema"],
            "result": new["components"]["schemas"]["Child"]})
    return {loss.removeprefix("POST /v1/children")
            for loss in surface.description_losses(DESCRIPTION, new)}


@pytest.mark.parametrize("change, loss", [
    (lambda at: at["paths"].clear(), " is gone"),
    (lambda at: at["operation"].update({"x-role": "admin"}), ": x-role is no longer operator"),
    (lambda at: at["operation"]["parameters"].clear(), ": query limit is no longer integer"),
    (lambda at: at["body"]["properties"].pop("offer"), ": body.offer is no longer boolean"),
    (lambda at: at["body"]["required"].append("offer"), ": body.offer is now required"),
    (lambda at: at["result"]["required"].clear(), ": response 200.handle is no longer required"),
    (lambda at: at["result"]["properties"]["keys"]["items"]["properties"].clear(),
     ": response 200.keys[].ski is no longer string")])
def test_changed_route_is_named(change, loss):
    assert losses_in_description(change) == {loss}


@pytest.mark.parametrize("change", [
    lambda at: at["body"]["required"].clear(),
    lambda at: at["result"]["required"].append("keys"),
    lambda at: at["result"]["properties"].update(tag={"type": "string"}),
    lambda at: at["operation"]["responses"]["200"]["content"].update(
        {"application/json": {"schema": CHILD}})])
def test_route_may_ask_for_less_and_give_more(change):
    assert losses_in_description(change) == set()


@pytest.mark.parametrize("was, now, lost", [
    ("jobs_due", "jobs", {"hawser_jobs_due", "hawser_jobs_due is a gauge"}),
    ("due gauge", "due counter", {"hawser_jobs_due is a gauge"}),
    ('"api"', '"web"', {'hawser_workers role="api"'}),
    (",worker", ",host", {"hawser_workers worker"}),
    ('"a ', '"c ', set())])
def test_changed_metric_is_named(was, now, lost):
    assert surface.read_metrics(METRICS) - surface.read_metrics(METRICS.replace(was, now)) == lost


@pytest.mark.parametrize("keys, lost", [
    ([{"ski": "b", "until": "then", "more": 1}], set()),
    ([{"until": None}], {"show (API) .keys[].ski is gone"}),
    ([{"ski": "a"}], {"show (API) .keys[].until is gone"}),
    ([{"ski": 1, "until": None}], {"show (API) .keys[].ski is int, not str"}),
    ([{"ski": None, "until": None}], {"show (API) .keys[].ski is null, not str"}),
    ([], {"show (API) .keys[] is gone"})])
def test_changed_field_is_named(keys, lost):
    old, new = (surface.read_fields([("API", "show", {"keys": each})])
                for each in ([{"ski": "a", "until": None}], keys))
    assert surface.field_losses(old, new) == lost


@pytest.mark.parametrize("new, lost", [
    ({"keys": [{"held": True, "more": 1}]}, set()),
    ({"keys": [{"held": 1}]}, {".keys[].held was True and is 1"}),
    ({"keys": [{}]}, {".keys[].held is gone"}),
    ({"keys": []}, {".keys was [{'held': True}] and is []"})])
def test_changed_value_is_named(new, lost):
    assert surface.value_losses({"keys": [{"held": True}]}, new) == lost
