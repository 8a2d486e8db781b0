"""What the table of operations declares, and the help, man page and completion made from it."""

import collections
import json
import shlex
from pathlib import Path

import pytest

from support.sandbox import run

COMPLETION = Path(__file__).resolve().parents[2] / "contrib/completion/hawser.sh"
OWN_CA, UNCONFINED = True, False

# Kept apart from the table, so that a change to who may do what is made twice.
BOUNDS = {
    ("viewer", "none", UNCONFINED): {
        "inspect"},
    ("viewer", "probes", UNCONFINED): {
        "offline show", "status"},
    ("viewer", "reads", UNCONFINED): {
        "audit verify", "ca list", "ca tree", "evidence show", "publisher list",
        "publisher response", "publisher show"},
    ("viewer", "reads", OWN_CA): {
        "allocation export", "allocation list", "aspa list", "attention", "audit list", "ca show",
        "ca tal", "checklist list", "child evidence", "child exchanges", "child list",
        "child response", "child show", "grace list", "hosted list", "import list", "import show",
        "ocsp certificate", "offline queue", "parent list", "parent request", "parent show",
        "repository request", "repository show", "roa export", "roa list", "rollover status",
        "router list", "search", "tak list", "withdrawal show"},
    ("operator", "steps", UNCONFINED): {
        "hosted add-all", "publish"},
    ("operator", "steps", OWN_CA): {
        "parent poll", "roa import", "withdrawal confirm"},
    ("operator", "writes", UNCONFINED): {
        "hosted add", "publisher add", "publisher remove", "publisher replace-identity",
        "publisher reset-times", "publisher set"},
    ("operator", "writes", OWN_CA): {
        "allocation import", "allocation set", "allocation transfer", "aspa remove", "aspa set",
        "checklist revoke", "checklist sign", "child add", "child remove", "child replace-identity",
        "child reset-times", "child resume", "child suspend", "grace end", "import confirm",
        "import discard", "parent reset-times", "repository sync", "roa add", "roa remove",
        "router add", "router remove"},
    ("admin", "reads", UNCONFINED): {
        "token list"},
    ("admin", "probes", UNCONFINED): {
        "config check"},
    ("admin", "schema", UNCONFINED): {
        "database init", "database migrate"},
    ("admin", "signs", UNCONFINED): {
        "hsm check", "offline sign"},
    ("admin", "steps", UNCONFINED): {
        "recover", "repository add"},
    ("admin", "steps", OWN_CA): {
        "parent revoke", "rollover activate", "rollover finish"},
    ("admin", "writes", UNCONFINED): {
        "ca create", "database grant", "parent add", "parent replace-identity", "parent set",
        "repository init", "repository reset", "token create", "token revoke"},
    ("admin", "writes", OWN_CA): {
        "ca renew-identity", "ocsp compromise", "ocsp signer", "offline export", "offline import",
        "parent remove", "repository forget", "repository move", "rollover schedule",
        "rollover start", "tak remove", "tak set"},
}


@pytest.fixture(scope="module")
def commands():
    described = json.loads(run(["hawser", "--describe"]).stdout)
    return {each["x-command"]: each for each in described["commands"]}


def test_role_effect_and_confinement_are_as_pinned(commands):
    found = collections.defaultdict(set)
    for name, each in commands.items():
        found[each["x-role"], each["x-effect"], each["x-confinable"]].add(name)
    assert found == BOUNDS
    assert {name: each["x-first-use-role"] for name, each in commands.items()
            if "x-first-use-role" in each} \
        == {"parent request": "operator", "repository request": "operator"}
    assert {(name, option) for name, each in commands.items()
            for option, about in each["parameters"].items() if "x-confinable" in about} \
        == {("roa import", "hosted"), ("roa export", "hosted")}


def test_help_and_man_page_say_all_that_the_table_does(commands):
    listing = run(["hawser", "--help"]).stdout
    page = run(["hawser", "--manual"]).stdout.replace("\\-", "-").replace("\\(dq", '"')
    sections = page.split("\n.SS ")[1:]
    assert len(sections) == len(commands)
    for (name, each), section in zip(commands.items(), sections):
        help = run(["hawser", *name.split(), "--help"]).stdout
        assert f"\n  {name}  " in listing
        assert help.startswith(f"Usage: hawser {section.splitlines()[0]}\n")
        facts = [each["summary"], *(about["description"] for about in each["parameters"].values())]
        if each["route"]:
            facts += [each["route"].replace(" ", " /api/v1"), f"the role {each['x-role']},"]
        assert [fact for fact in facts if fact not in help or fact not in section] == [], name


@pytest.mark.parametrize("name", ["session", "openapi"])
def test_operation_of_the_api_alone_is_no_command(name):
    result = run(["hawser", name], check=False)
    assert result.returncode == 2 and "there is no command" in result.stderr


@pytest.mark.parametrize("line, answer", [
    ("chi", "words child"),
    ("database ", "words init migrate grant"),
    ("help database m", "words migrate"),
    ("--config status --json database m", "words migrate"),
    ("--config ", "files"),
    ("ses", "words"),
    ("nonsense ", "words"),
    ("child add registry --h", "words --handle --help"),
    ("child add registry --request ", "files"),
    ("child add registry --handle ", "words"),
    ("offline import ", "words"),
    ("offline import --json root ", "files"),
    ("inspect a.cer --repository ", "directories"),
])
def test_program_says_what_completes_a_line(line, answer):
    assert run(["hawser", "--complete", *line.split(" ")]).stdout.split() == answer.split()


@pytest.mark.parametrize("words, split, offered", [
    (["database", ""], False, "grant init migrate"),
    (["child", "add", "registry", "--request", "a"], False, "_filedir"),
    (["inspect", "a.cer", "--repository=a"], True, "_filedir -d"),
])
def test_bash_offers_what_the_program_says(words, split, offered):
    """Two stand-ins take the place of bash-completion; tests/package has the real one."""
    previous, current = words[-1].split("=") if split else words[-2:]
    script = f"""
        _init_completion() {{
            words=(hawser {shlex.join(words)}) cword={len(words)} split={str(split).lower()}
            prev={shlex.quote(previous)} cur={shlex.quote(current)}
        }}
        _filedir() {{ COMPREPLY=(_filedir "$@"); }}
        . {shlex.quote(str(COMPLETION))}; _hawser; echo "${{COMPREPLY[@]}}" """
    assert run(["bash", "-c", script]).stdout.strip() == offered
