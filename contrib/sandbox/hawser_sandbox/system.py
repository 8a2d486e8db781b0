"""Finding and running programs, writing files, and waiting."""

import os
import shutil
import subprocess
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

# Seconds. Generous, because a sanitizer build on a busy machine is slow but not broken.
PATIENCE = 120

Command = Sequence[str | Path]


class Failure(Exception):
    """Something to tell the operator, without a traceback."""


def is_root() -> bool:
    return os.geteuid() == 0


def find_program(name: str, package: str, first: Sequence[Path] = ()) -> str:
    """Looks in `first`, then on PATH, then where Debian keeps daemons."""
    path = os.pathsep.join([os.environ.get("PATH", os.defpath), "/usr/sbin", "/sbin"])
    for folder in first:
        if found := shutil.which(folder / name):
            return str(found)
    if found := shutil.which(name, path=path):
        return os.path.abspath(found)
    raise Failure(f"{name} is not installed; it comes with {package}")


def attempt(command: Command, **options: Any) -> subprocess.CompletedProcess[str]:
    try:
        return subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True,
                              errors="replace", cwd="/", timeout=PATIENCE, **options)
    except subprocess.TimeoutExpired:
        raise Failure(f"{Path(command[0]).name} did not finish in {PATIENCE} seconds") from None


def run(command: Command, **options: Any) -> str:
    """The command's output. Its failure is ours."""
    result = attempt(command, **options)
    if result.returncode != 0:
        raise Failure(f"{Path(command[0]).name} failed with status {result.returncode}:\n"
                      + (result.stderr or result.stdout).rstrip())
    return result.stdout


def read_text(path: Path) -> str:
    return path.read_bytes().decode(errors="surrogateescape")


def write_text(path: Path, text: str, mode: int = 0o644) -> None:
    """Readers see the old file or the new one."""
    draft = path.with_name(path.name + ".new")
    with open(draft, "wb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
        file.write(text.encode(errors="surrogateescape"))
    draft.replace(path)


def wait_until(condition: Callable[[], bool], seconds: float = PATIENCE) -> bool:
    deadline = time.monotonic() + seconds
    pause = 0.005
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(pause)
        pause = min(pause * 1.3, 0.1)
    return True
