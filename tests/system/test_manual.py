"""The manual against the product: nothing in it is made up, and nothing is left out."""

import functools
import re

import pytest

from support.manual import CHECKOUT, DOCS, FENCE, page, sections
from support.sandbox import run

PAGES = {path: path.read_text() for path in [CHECKOUT / "README", *sorted(DOCS.rglob("*.md"))]}
SANDBOX_ONLY = r"\$\{?(?:HAWSER_(?:URL|TLS_CA|TAL|RSYNC)|PG[A-Z])\w*"
# Options of other programs, which the install guide names apart from their command.
FOREIGN_OPTIONS = {"--pin", "--so-pin", "--sysconfdir", "--load-signer"}


def found(pattern, text):
    return re.findall(pattern, text, re.MULTILINE)


def prose(text):
    return FENCE.sub("", text)


def spans(text):
    return [" ".join(span.split()) for span in found(r"`([^`]+)`", prose(text))]


def faults(check):
    """What `check` finds wrong in each page."""
    return {str(path.relative_to(CHECKOUT)): wrong for path, text in PAGES.items()
            if (wrong := list(check(path, text)))}


def links(path, text):
    for target in found(r"\]\(([^)]+)\)", prose(text)):
        name, _, anchor = target.partition("#")
        yield target, (path.parent / name).resolve() if name else path, anchor


def anchors(text):
    return {re.sub(r"[^\w -]", "", title).lower().replace(" ", "-")
            for title in found(r"^#+ (.*)", prose(text))}


def test_every_link_leads_to_a_file_and_a_heading():
    def broken(path, text):
        return (target for target, file, anchor in links(path, text)
                if not file.exists() or anchor and anchor not in anchors(file.read_text()))

    assert faults(broken) == {}


def test_readme_links_to_every_page():
    readme = CHECKOUT / "README"
    assert set(PAGES) - {file for _, file, _ in links(readme, PAGES[readme])} == {readme}


@functools.cache
def usage(*words):
    return run([*words, "--help"]).stdout


def options(text):
    return set(found(r"(?<![\w-])--[a-z][a-z-]*", text))


@functools.cache
def commands():
    listing = usage("hawser").partition("Commands:\n")[2].partition("\n\n")[0]
    return found(r"^  (\S+(?: \S+)*)  ", listing)


def invocations(text):
    """Each (program, arguments) in a block or span. A span may leave out the word `hawser`."""
    nouns = {command.split()[0] for command in commands()}
    lines = [line for _, body in FENCE.findall(text)
             for line in body.replace("\\\n", " ").splitlines()]
    for span in spans(text):
        words = span.split()
        short = words[0] in nouns and len(words) > 1 and re.fullmatch(r"[a-z|\\-]+", words[1])
        lines.append(f"hawser {span}" if short else span)
    for line in lines:
        yield from found(r"(?:^ *|[|;&(] *|sudo -u hawser |build/)"
                         r"(hawser(?:-sandbox|-worker|-signer)?) +((?:\\\||[^|;&<>)#])+)", line)


def unknown(program, arguments):
    """The part of an invocation that the program's help does not have."""
    words = arguments.split()
    if program != "hawser":
        verb = words[:1] if program == "hawser-sandbox" else []
        return options(arguments) - options(usage(program, *verb))
    if words == ['"$@"'] or words[0].startswith("--"):
        return {option for option in options(arguments) - options(usage("hawser"))
                if run(["hawser", option], check=False).returncode != 0}
    noun, verbs = words[0], "".join(words[1:2]).split("\\|")
    names = [noun] if noun in commands() else [f"{noun} {verb}".strip() for verb in verbs]
    if words[1:] == [] and any(command.startswith(f"{noun} ") for command in commands()):
        return set()
    return set(names) - set(commands()) or {
        option for name in names
        for option in options(arguments) - options(usage("hawser", *name.split()))}


def test_every_command_written_exists_with_its_options():
    assert faults(lambda _, text: (each for each in invocations(text) if unknown(*each))) == {}


@pytest.mark.parametrize("text", [
    "`hawser child enrol CA`", "`child add CA --name N`", "`roa add\\|delete CA`",
    "```sh\nx=$(hawser status \\\n    --all)\n```", "```\ncat a | hawser restore -\n```",
    "`hawser --all`", "`hawser-sandbox up DIR --port 1`"])
def test_a_made_up_command_is_noticed(text):
    assert any(unknown(*each) for each in invocations(text))


def test_every_option_written_alone_belongs_to_some_command():
    known = FOREIGN_OPTIONS.union(*(options(usage("hawser", *each.split())) for each in commands()))
    assert faults(lambda _, text: (span for span in spans(text)
                                   if span.startswith("--") and options(span) - known)) == {}


def test_reference_lists_every_command():
    rows = found(r"^\| `(\w+)` \|(.*?)\|", sections(page("reference/commands"))["Every command"])
    listed = [f"{noun} {verb}".strip() for noun, verbs in rows for verb in spans(verbs) or [""]]
    assert sorted(listed) == sorted(commands())


@functools.cache
def settings():
    text = "".join(path.read_text() for path in CHECKOUT.glob("src/base/settings/*.def"))
    defined = found(r'^SETTING\((\w+), (\w+), \w+, "(.*)"\)', text)
    assert len(defined) == text.count("SETTING(")
    return {(section, name): default for section, name, default in defined}


def test_reference_lists_every_setting_with_its_default():
    assert settings() == {
        (section, name): default for section, body in sections(page("reference/settings")).items()
        for name, default in found(r"^\| `(\w+)` \| (?:`(.*?)` )?\|", body)}


def test_every_setting_written_exists():
    assert faults(lambda _, text: set(found(r"`\[(\w+)\]\s(\w+)", text)) - set(settings())) == {}


def test_only_pages_about_the_sandbox_use_its_variables():
    assert faults(lambda _, text: found(SANDBOX_ONLY, text)).keys() == {
        "docs/tutorial.md", "docs/reference/sandbox.md"}


def runbooks(title):
    entries = sections(sections(page("runbooks"))[title], "###")
    for name, body in entries.items():
        assert found(r"^- \*\*(\w+):\*\* \S", body) == ["Meaning", "Check", "Cure"], name
    return entries


def test_every_alert_has_a_runbook():
    rules = (CHECKOUT / "contrib/monitoring/alerts.yml").read_text()
    assert set(runbooks("Alerts")) == set(found(r"alert: (\w+)", rules))


@pytest.fixture
def status_source():
    (path,) = CHECKOUT.glob("src/admin/**/status.c")
    return path.read_text()


def test_every_part_of_the_status_has_a_runbook(status_source):
    parts = {title.partition(":")[0] for title in runbooks("Status failures")}
    assert parts == set(found(r'\{"(\w+)", probe_', status_source))


def test_every_failure_of_the_status_is_quoted_in_a_runbook(status_source):
    quoted = [span for body in runbooks("Status failures").values() for span in spans(body)]
    failures = found(r'\bFAIL\(error,\s+\w+,((?:\s*"(?:\\.|[^"\\])*")+)', status_source)
    assert len(failures) == len(found(r"\bFAIL\(", status_source)) > 0
    for literals in failures:
        message = "".join(found(r'"((?:\\.|[^"\\])*)"', literals)).replace('\\"', '"')
        pattern = r"\w+".join(map(re.escape, re.split("%s|%lld", message)))
        assert any(re.fullmatch(pattern, span) for span in quoted), message
