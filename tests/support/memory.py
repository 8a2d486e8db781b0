"""Memory caps for Hawser's processes. Past one, an allocation fails and the process aborts.

A build with ASan gets none, since its shadow memory alone is terabytes.
"""

import functools
import re
import resource
import shutil
from pathlib import Path

from .sandbox import run

MIB = 1 << 20


@functools.cache
def is_sanitized():
    return b"__asan_init" in Path(shutil.which("hawser")).read_bytes()


def cap(sandbox, part, size):
    """Bounds the heap and thread stacks of a running part, until it stops."""
    if not is_sanitized():
        resource.prlimit(sandbox.pid(part), resource.RLIMIT_DATA, (size, size))


def capped_hawser(sandbox, size, *arguments, **options):
    """Like Sandbox.hawser()."""
    prefix = [] if is_sanitized() else ["prlimit", f"--data={size}", "--core=0"]
    return run([*prefix, "hawser", *arguments], env=sandbox.env, **options)


def peak(sandbox, part):
    """The most that a part has had resident, in MiB."""
    status = Path(f"/proc/{sandbox.pid(part)}/status").read_text()
    return int(re.search(r"VmHWM:\s*(\d+)", status)[1]) // 1024


def of_size(size, make):
    """make(padding) for the number of padding bytes that gives exactly `size`."""
    trial = min(size // 2, 17 * MIB)  # enough that each DER length has its final width
    made = make(trial + size - len(make(trial)))
    assert len(made) == size
    return made
