"""The processor time that a server's parts have used, from /proc."""

import collections
import contextlib
import os
from pathlib import Path


def seconds_used(roots):
    """For {name: process id}: the user and system time of each process with its descendants."""
    ticks, children = collections.Counter(), collections.defaultdict(list)
    for path in Path("/proc").glob("[0-9]*/stat"):
        with contextlib.suppress(OSError):  # the process has ended
            fields = path.read_text(errors="replace").rpartition(")")[2].split()
            pid = int(path.parent.name)
            ticks[pid] = sum(map(int, fields[11:15]))  # its own, and its dead children's
            children[int(fields[1])].append(pid)

    def total(pid):
        return ticks[pid] + sum(map(total, children[pid]))

    return {name: total(pid) / os.sysconf("SC_CLK_TCK") for name, pid in roots.items()}


def seconds_stolen():
    """How long a virtual machine's cores had work, and its host ran something else."""
    return int(Path("/proc/stat").read_text().split(maxsplit=9)[8]) / os.sysconf("SC_CLK_TCK")
