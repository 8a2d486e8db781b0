"""What a release offers to scripts, read from the release itself, and what a later one lacks.

Each reader returns a set of sentences, so that a difference reads as a list of what is gone.
"""

import collections
import re

from support.sandbox import run

from .premises import write_configuration

PROGRAMS = ("hawser", "hawser-sandbox", "hawser-worker", "hawser-signer")
OPTION = re.compile(r"(?<![\w-])(--[a-z][a-z-]*)([ =]<?[A-Z])?")
# These label values differ from run to run.
UNSTEADY_LABELS = ("worker", "version", "status", "code")

Command = collections.namedtuple("Command", "arguments options required")


def commands_in(text):
    """The indented rows of a help text that start with words and go on to a summary."""
    return re.findall(r"^ {2,}([a-z][a-z-]*(?: [a-z][a-z-]*)*)(?: {2,}\S|$)", text, re.MULTILINE)


def usage_in(text):
    """A Command. `options` maps each to whether it takes a value."""
    usage = re.search(r"(?is)usage:(.*?)(\n(?! +[-\[A-Z{])|\Z)", text)[1]
    rows = re.findall(r"^ +(-\S+(?: \S+)*)", text, re.MULTILINE)
    options = {}
    for name, value in OPTION.findall("\n".join([usage, *rows])):
        options[name] = options.get(name, False) or bool(value)
    bare = re.sub(r"\[[^][]*\]", "", re.sub(r"\[[^][]*\]", "", usage))
    required = {name for name, _ in OPTION.findall(bare)}
    return Command(len(re.findall(r"(?<!\S)<?[A-Z]\S*", re.sub(r"--\S+ \S+", "", bare))),
                   options, required)


def read_commands(programs):
    """Maps each program, and each of its commands, to its Command."""
    found = {}
    for program in PROGRAMS:
        text = run([programs / program, "--help"]).stdout
        found[program] = usage_in(text)
        for name in commands_in(text):
            own = run([programs / program, *name.split(), "--help"], check=False)
            if own.returncode == 0 and f"{program} {name}" in own.stdout:
                found[f"{program} {name}"] = usage_in(own.stdout)
    return found


def command_losses(old, new):
    lost = set()
    for name, was in old.items():
        if not (now := new.get(name)):
            lost.add(f"{name} is gone")
            continue
        lost |= {f"{name} {option} is gone" for option in was.options.keys() - now.options.keys()}
        lost |= {f"{name} {option} {'takes no' if valued else 'needs a'} value"
                 for option, valued in was.options.items()
                 if now.options.get(option, valued) != valued}
        lost |= {f"{name} needs {option}" for option in now.required - was.required}
        if now.arguments != was.arguments:
            lost.add(f"{name} has {now.arguments} arguments, not {was.arguments}")
    return lost


def refused_options(programs, commands):
    """Help can list what the parser does not take. Ending with --help, no probe does anything."""
    def accepts(name, options):
        program, *words = name.split()
        for option in options:
            words += [option] + ["a.b=1" if option == "--set" else "1"] * command.options[option]
        return run([programs / program, *words, "--help"], check=False).returncode == 0

    refused = set()
    for name, command in commands.items():
        options = sorted(command.options.keys() - {"--help", "--version"})
        if not accepts(name, options):
            refused |= {f"{name} {option}" for option in options if not accepts(name, [option])}
    return refused


def read_settings(source):
    """Maps "section.name" to its default, from the table that the release is compiled from."""
    rows = [row for path in source.glob("src/**/*.def") for row in re.findall(
        r'^SETTING\(\s*(\w+),\s*(\w+),\s*\w+,\s*"(.*?)"', path.read_text(), re.MULTILINE)]
    return {f"{section}.{name}": default for section, name, default in rows}


def refused_settings(box, settings):
    """Spells each one out, in turn, in a copy of the sandbox's configuration."""
    own, refused = box.configuration(), set()

    def accepts(chosen):
        path = write_configuration(box.dir / "spelled.conf", chosen | own)
        return box.hawser("--config", path, "ca", "list", check=False).returncode == 0

    if not accepts(settings):
        assert accepts({}), "the sandbox's own configuration is refused"
        refused = {key for key in settings if not accepts({key: settings[key]})}
        assert refused, "the settings are refused together, though none is alone"
    return refused


def _schema_facts(schema, description, place):
    """Yields (place, a type or "required") for a schema and all inside it."""
    while "$ref" in schema:
        target = description
        for name in schema["$ref"].split("/")[1:]:
            target = target[name]
        schema = target
    kinds = schema.get("type", [])
    for kind in [kinds] if isinstance(kinds, str) else kinds:
        yield place, kind
    for word in "anyOf", "oneOf", "allOf":
        for choice in schema.get(word, []):
            yield from _schema_facts(choice, description, place)
    if "items" in schema:
        yield from _schema_facts(schema["items"], description, f"{place}[]")
    for name, inner in schema.get("properties", {}).items():
        if name in schema.get("required", []):
            yield f"{place}.{name}", "required"
        yield from _schema_facts(inner, description, f"{place}.{name}")


def _operation_facts(operation, description):
    for name in "operationId", "x-command", "x-role", "x-confinable":
        if name in operation:
            yield name, operation[name]
    for parameter in operation.get("parameters", []):
        place = f"{parameter['in']} {parameter['name']}"
        yield from _schema_facts(parameter["schema"], description, place)
        if parameter.get("required"):
            yield place, "required"
    for content in operation.get("requestBody", {}).get("content", {}).values():
        yield from _schema_facts(content.get("schema", {}), description, "body")
    for status, response in operation["responses"].items():
        for name in response.get("headers", {}):
            yield f"response {status}", f"headed by {name}"
        for kind, content in response.get("content", {}).items():
            yield f"response {status}", kind
            yield from _schema_facts(content.get("schema", {}), description, f"response {status}")


def description_losses(old, new):
    """Compares two OpenAPI documents. A request may ask for less, and a response give more."""
    def operations(description):
        base = description["servers"][0]["url"]
        return {f"{method.upper()} {base}{path}": set(_operation_facts(operation, description))
                for path, methods in description["paths"].items()
                for method, operation in methods.items()}

    def is_demand(place, fact):
        return fact == "required" and not place.startswith("response")

    lost, later = set(), operations(new)
    for route, was in operations(old).items():
        if (now := later.get(route)) is None:
            lost.add(f"{route} is gone")
            continue
        lost |= {f"{route}: {place} is no longer {fact}" for place, fact in was - now
                 if not is_demand(place, fact) and fact != "null"}
        lost |= {f"{route}: {place} is now required" for place, fact in now - was
                 if is_demand(place, fact)}
    return lost


def read_metrics(text):
    found = {f"{name} is a {kind}" for name, kind in re.findall(r"^# TYPE (\S+) (\S+)", text, re.M)}
    for name, labels in re.findall(r"^(\w+)(\{.*\})? ", text, re.MULTILINE):
        found.add(name)
        for label, value in re.findall(r'(\w+)=("(?:[^"\\]|\\.)*")', labels):
            found.add(f"{name} {label}" + ("" if label in UNSTEADY_LABELS else f"={value}"))
    return found


def read_locations(source):
    """Maps each location in the release's nginx files to a pattern for its paths."""
    forms = {"": "^{}", "^~": "^{}", "=": "^{}$"}
    rows = [row for path in source.glob("nginx/**/*.conf") for row in re.findall(
        r'^\s*location (?:([=~^*]+) )?"?([^@].*?)"? \{$', path.read_text(), re.MULTILINE)]
    return {path: forms[sign].format(re.escape(path)) if sign in forms else path
            for sign, path in rows}


def _leaves(value, place):
    yield place, type(value).__name__
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from _leaves(inner, (*place, f".{name}"))
    elif isinstance(value, list):
        for inner in value:
            yield from _leaves(inner, (*place, "[]"))


def read_fields(results):
    """Maps each place in a Site's results to the types that were seen there."""
    fields = collections.defaultdict(set)
    for front, command, result in results:
        for place, kind in _leaves(result, (f"{command} ({front}) ",)):
            fields[place] |= {kind} - {"NoneType"}
    return dict(fields)


def field_losses(old, new):
    lost = set()
    for place, kinds in old.items():
        if place not in new:
            if len(place) == 1 or place[:-1] in new:
                lost.add(f"{''.join(place)} is gone")
        elif kinds and not (new[place] and new[place] <= kinds):
            lost.add(f"{''.join(place)} is {'/'.join(sorted(new[place])) or 'null'}, "
                     f"not {'/'.join(sorted(kinds))}")
    return lost


def value_losses(old, new, place=""):
    """Where `new` does not say what `old` did. It may have more fields."""
    if isinstance(old, dict) and isinstance(new, dict):
        return {loss for name in old for loss in (
            value_losses(old[name], new[name], f"{place}.{name}") if name in new
            else [f"{place}.{name} is gone"])}
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return {loss for pair in zip(old, new) for loss in value_losses(*pair, f"{place}[]")}
    same = type(old) is type(new) and old == new
    return set() if same else {f"{place} was {old!r:.200} and is {new!r:.200}"}
