"""The benchmark's figures, as Markdown."""

import os
import re
import sys
import time
from pathlib import Path

from .load import CORES


def progress(text):
    print(f"{time.strftime('%T')} {text}", file=sys.stderr, flush=True)


def _table(header, rows):
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def _number(value):
    return f"{value:,.0f}" if value >= 100 else f"{value:#.3g}"


class Report:
    def __init__(self):
        model = re.search(r"^model name\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
        self.machine = (f"{CORES} cores of {model[1] if model else os.uname().machine}, "
                        f"load average {os.getloadavg()[0]:.1f} at the start.")
        self.rows, self.costs = [], []

    def _add(self, *row):
        self.rows.append(row)
        progress(" | ".join(row))

    def figure(self, work, text):
        self._add(work, text, "", "", "", "")

    def ratio(self, work, value, unit, yardstick, base, least=None, most=None):
        ratio = value / base
        met = ratio >= least if least else ratio <= most
        self._add(work, f"{_number(value)}{unit}", f"{yardstick}: {_number(base)}{unit}",
                  _number(ratio), f"≥ {least}" if least else f"≤ {most}",
                  "yes" if met else "**no**")

    def memory(self, work, megabytes, most):
        self._add(work, f"{megabytes:.0f} MB", "", "", f"< {most} MB",
                  "yes" if megabytes < most else "**no**")

    def cost(self, work, count, seconds):
        self.costs.append((work, {part: f"{used / count * 1e6:,.0f}"
                                  for part, used in seconds.items()}))
        progress(f"{work}, processor µs each: {self.costs[-1][1]}")

    def __str__(self):
        parts = list(dict.fromkeys(part for _, costs in self.costs for part in costs))
        return "\n\n".join([
            self.machine,
            _table(["Work", "Hawser", "Beside", "Ratio", "Target", "Met"], self.rows),
            _table(["Processor µs each", *parts],
                   [[work, *(costs.get(part, "") for part in parts)]
                    for work, costs in self.costs])])
