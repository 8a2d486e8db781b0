"""Compiles and drives ripe/RipeClient.java, a child made of RIPE NCC's rpki-commons."""

import json
import subprocess
from pathlib import Path

from support.sandbox import run

from . import peers

QUICK_START = ["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC"]


class RipeClient:
    """`tree` is the directory of the parent's rsync module."""

    def __init__(self, dir, tls_ca, tree):
        self.dir = Path(dir)
        jars = f"{peers.rpki_commons_jars()}/*"
        run(["javac", *(f"-J{option}" for option in QUICK_START), "-proc:none", "-cp", jars,
             "-d", self.dir, *(peers.HERE / "ripe").glob("*.java")])
        self._command = ["java", *QUICK_START, "-cp", f"{self.dir}:{jars}", "RipeClient",
                         tls_ca, tree]
        self._log = self.dir / "client.log"
        self._process = None

    def __enter__(self):
        with open(self._log, "w") as log:
            self._process = subprocess.Popen(self._command, stdin=subprocess.PIPE,
                                             stdout=subprocess.PIPE, stderr=log, text=True)
        return self

    def __exit__(self, *_):
        self._process.communicate()

    def ask(self, *words):
        """The answer to one of RipeClient.java's commands. The library's complaints are in it."""
        print(*words, sep="\t", file=self._process.stdin, flush=True)
        line = self._process.stdout.readline()
        assert line, f"{words} ended the client:\n{self._log.read_text()}"
        return json.loads(line)

    def __call__(self, *words):
        """The answer to a command, about which the library must have no complaint."""
        answer = self.ask(*words)
        findings = answer.pop("findings")
        assert not findings, f"{words}: {findings}"
        return answer

    def enrol(self, handle, respond):
        """`respond` turns a child_request into a parent_response."""
        path = self.dir / "parent_response.xml"
        path.write_text(respond(self("child-request", handle)["xml"]))
        self("parent-response", path)
