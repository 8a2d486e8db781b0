"""A hawser-sandbox, driven through its commands.

    with Sandbox(folder, {"lifetime.manifest": "2h"}, workers=2) as sandbox:
        sandbox.hawser("allocation", "set", "registry", "alice", "AS64496")

down() fails if any part has logged a sanitizer's report, so always call it.
"""

import glob
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

TIMEOUT = 600
# Debian's own is a Perl script that chooses among these, and is slow to start.
PSQL = max(glob.glob("/usr/lib/postgresql/*/bin/psql"), default="psql")
SANITIZER_REPORT = re.compile(r"^.*(ERROR: \w+Sanitizer|WARNING: ThreadSanitizer|"
                              r"Sanitizer has encountered|: runtime error: )", re.MULTILINE)


def assert_no_sanitizer_report(source, text):
    if found := SANITIZER_REPORT.search(text):
        raise AssertionError(f"{source}:\n{text[found.start():][:8000]}")


def run(command, input=None, check=True, **options):
    """A CompletedProcess whose output is text. `input` is text or bytes."""
    command = [str(word) for word in command]
    data = input.encode() if isinstance(input, str) else input or b""
    result = subprocess.run(command, input=data, capture_output=True, timeout=TIMEOUT, **options)
    result.stdout = result.stdout.decode(errors="surrogateescape")
    result.stderr = result.stderr.decode(errors="replace")
    assert_no_sanitizer_report(command, result.stderr)
    if check and result.returncode != 0:
        raise AssertionError(f"{command} exited with {result.returncode}:\n"
                             f"{result.stderr}{result.stdout[-2000:]}")
    return result


class Sandbox:
    """`settings` maps "section.name" to a value. `env` is a whole environment, set by up()."""

    def __init__(self, dir, settings=None, workers=1):
        self.dir = Path(dir).resolve()
        # Its signer does not spend seconds on keys that go unused.
        self.settings = {"signer.pool_size": 2, **dict(settings or {})}
        self.workers = workers
        self.env = None

    def __enter__(self):
        return self.up()

    def __exit__(self, *_):
        self.down()

    def _control(self, verb, *arguments):
        program = shutil.which("hawser-sandbox")
        assert program, "hawser-sandbox is not on PATH: put the build folder there"
        return run([program, verb, self.dir, *arguments])

    def up(self, settings=None):
        """New `settings` take effect in parts that start from now on."""
        self.settings |= settings or {}
        changes = [f"--set={name}={value}" for name, value in self.settings.items()]
        self._control("up", f"--workers={self.workers}", *changes)
        exported = run(["sh", "-c", '. "$0" && env -0', self.dir / "env"]).stdout
        self.env = dict(entry.split("=", 1) for entry in exported.split("\0") if entry)
        return self

    def down(self):
        self._control("down")
        for path in sorted(self.dir.glob("log/*.log")):
            text = path.read_text(errors="replace")
            assert_no_sanitizer_report(path, text)
            before, killed, _ = text.partition("hawser-sandbox: killed")
            if killed:
                raise AssertionError(f"{path.stem} did not stop when asked:\n{before[-1000:]}")

    def start(self, part):
        self._control("start", part)

    def stop(self, part):
        self._control("stop", part)

    def pid(self, part):
        return int((self.dir / "run" / f"{part}.pid").read_text())

    @property
    def url(self):
        return self.env["HAWSER_URL"]

    def worker_url(self, number):
        """Reaches that worker alone. The first is 1."""
        return self.env[f"HAWSER_URL_WORKER{number}"]

    @property
    def rsync_url(self):
        return self.env["HAWSER_RSYNC_URL"]

    @property
    def tls_ca(self):
        return Path(self.env["HAWSER_TLS_CA"])

    @property
    def tal(self):
        return Path(self.env["HAWSER_TAL"])

    @property
    def tree(self):
        return Path(self.env["HAWSER_RSYNC_TREE"])

    def hawser(self, *args, input=None, check=True):
        """A CompletedProcess whose output is text."""
        return run(["hawser", *args], input, check, env=self.env)

    def json(self, *args, input=None, check=True):
        return json.loads(self.hawser(*args, "--json", input=input, check=check).stdout)

    def sql(self, text):
        """What psql prints, stripped: a line for each row, with "|" between columns."""
        return run([PSQL, "--no-psqlrc", "--quiet", "--tuples-only", "--no-align",
                    "--set=ON_ERROR_STOP=1"], text, env=self.env).stdout.strip()

    def set_clock(self, seconds):
        """Puts Hawser's clock that far ahead of the machine's."""
        draft = self.dir / "clock-offset.new"
        draft.write_text(f"{int(seconds)}\n")
        os.replace(draft, self.dir / "clock-offset")

    def log(self, part):
        return (self.dir / "log" / f"{part}.log").read_text(errors="replace")
