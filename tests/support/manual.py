"""The manual's pages, for tests that follow them."""

import re
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[2]
DOCS = CHECKOUT / "docs"
FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)


def page(name):
    """`name` is a path under docs/, without its ".md"."""
    return (DOCS / f"{name}.md").read_text()


def blocks(text, language="sh"):
    return [body for kind, body in FENCE.findall(text) if kind == language]


def sections(text, marks="##"):
    """Maps each heading of that level to the text up to the next."""
    return dict(re.findall(rf"^{marks} (.*?)\n(.*?)(?=^{marks} |\Z)", text,
                           re.DOTALL | re.MULTILINE))


def _steady(output):
    """Without what differs from run to run, and so without the widths of columns."""
    for pattern in r"\d{4}-\d\d-\d\dT[\d:]{8}Z", r"(?<=localhost:)\d+", r"/\S+(?=/box/)":
        output = re.sub(pattern, "...", output)
    return [line.split() for line in output.splitlines()]


def follow_tutorial(shell):
    """Holds the tutorial to the output that it shows. `shell` maps a script to what it prints."""
    steps = []
    for kind, body in FENCE.findall(page("tutorial")):
        if kind == "sh":
            steps.append([body, ""])
        else:
            steps[-1][1] += body
    clean_up = 'if [ -f box/env ]; then hawser-sandbox down box; rm -rf "$PWD"; fi'
    script = "".join(f"{commands}printf '\\f'\n" for commands, _ in steps)
    *printed, after = shell(f"exec 2>&1; trap '{clean_up}' EXIT\n{script}").split("\f")
    assert (len(printed), after) == (len(steps), "")
    for (commands, shown), output in zip(steps, printed):
        assert _steady(output) == _steady(shown), commands
