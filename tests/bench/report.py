"""The benchmark's figures, as Markdown."""

import dataclasses
import os
import re
from pathlib import Path

from .load import Outcome
from .parent import CORES


@dataclasses.dataclass
class Work:
    name: str
    signatures: int  # the fewest that one request can cost
    outcome: Outcome
    verified: int
    processor_seconds: dict


def _table(header, rows):
    rows = [header, *rows]
    widths = [max(len(row[column]) for row in rows) for column in range(len(header))]
    lines = [[row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])] for row in rows]
    lines.insert(1, ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def machine():
    model = re.search(r"^model name\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    name = model.group(1) if model else os.uname().machine
    return f"{CORES} cores of {name}, load average {os.getloadavg()[0]:.1f} at the start"


def rates(raw_rates, works):
    raw = max(raw_rates)
    rows = [["raw signature", f"{raw:,.0f}", "", "", "", "", ""]]
    for work in works:
        outcome = work.outcome
        ceiling = "raw" if work.signatures == 1 else f"(raw / {work.signatures})"
        rows.append([work.name, f"{outcome.rate:,.0f}",
                     f"{outcome.rate / (raw / work.signatures):.2f} x {ceiling}",
                     f"{outcome.median_ms:.1f}", f"{outcome.p99_ms:.1f}",
                     f"{outcome.count:,}", f"{work.verified:,}"])
    header = ["Work", "Per second", "Ratio", "Median ms", "99% ms", "Requests", "Verified"]
    spread = ", ".join(f"{rate:,.0f}" for rate in raw_rates)
    return f"{_table(header, rows)}\n\nRaw is the best of {spread}."


def costs(works):
    rows = [[work.name, *(f"{seconds / work.outcome.count * 1e6:,.0f}"
                          for seconds in work.processor_seconds.values())] for work in works]
    return _table(["Processor µs per request", *works[0].processor_seconds], rows)
