"""Relying parties that start from a sandbox's TAL and no other, run once, and listen nowhere.

A validator has its folder to itself, and keeps its cache there between runs.
run(cold=True) empties it first.
"""

import contextlib
import csv
import dataclasses
import json
import os
import re
import shutil
from pathlib import Path

from .sandbox import run
from .scratch import open_folder


@dataclasses.dataclass
class Validation:
    vrps: set  # of (AS number, "prefix/length", maximum length)
    warnings: list  # every line of complaint, and a failing exit status
    counts: dict  # rpki-client's metadata; for FORT, the files in its cache
    output: str

    @property
    def certificates(self):
        return self.counts["certificates"]

    @property
    def manifests(self):
        return self.counts["manifests"]

    @property
    def crls(self):
        return self.counts["crls"]

    @property
    def roas(self):
        return self.counts["roas"]


def _program(name):
    path = shutil.which(name, path=os.environ["PATH"] + ":/usr/sbin")
    assert path, f"{name} is not installed; contrib/install-packages installs it"
    return path


class Validator:
    """With `rrdp`, HTTPS is on and trusts the sandbox's TLS authority. Otherwise only rsync is."""

    def __init__(self, sandbox, cache_dir, rrdp=False, clock=None):
        self.clock = clock  # a support.clock.Clock, to run it under libfaketime
        self.sandbox = sandbox
        self.dir = Path(cache_dir).resolve()
        self.cache = self.dir / "cache"
        self.output = self.dir / "output"
        self.rrdp = rrdp

    def run(self, cold=False):
        for folder in [self.output] + [self.cache] * cold:
            if folder.exists():
                shutil.rmtree(folder)
        for folder in self.cache, self.output:
            folder.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(self.sandbox.tal, self.dir / "ta.tal")
        shutil.copyfile(self.sandbox.tls_ca, self.dir / "tls-ca.pem")
        return self._validate()

    def _execute(self, command, variables=None, **options):
        environment = {name: value for name, value in os.environ.items()
                       if not name.lower().endswith("_proxy")}
        if self.clock:
            command = ["faketime", "-f", f"{self.clock.offset:+d}", *command]
            environment |= {"NO_FAKE_STAT": "1", "FAKETIME_DONT_FAKE_MONOTONIC": "1"}
        result = run(command, check=False, env=environment | (variables or {}), **options)
        failure = [f"exit status {result.returncode}"] if result.returncode else []
        return result, failure


class RpkiClient(Validator):
    @contextlib.contextmanager
    def _workplace(self):
        """Started by root, it becomes a user who may be unable to enter the folders above ours."""
        if os.geteuid() != 0:
            yield self.dir
            return
        with open_folder() as folder:
            for path in list(self.dir.iterdir()):
                shutil.move(path, folder)
            run(["chown", "-R", "_rpki-client:", folder])
            try:
                yield folder
            finally:
                for path in list(folder.iterdir()):
                    shutil.move(path, self.dir)

    def _validate(self):
        with self._workplace() as here:
            result, failure = self._execute(
                [_program("rpki-client"), "-j", "-r" if self.rrdp else "-R", "-s", "240",
                 "-t", here / "ta.tal", "-d", here / "cache", here / "output"],
                {"SSL_CERT_FILE": str(here / "tls-ca.pem")}, cwd=here)
        path = self.output / "json"
        assert path.exists(), f"rpki-client wrote nothing:\n{result.stderr}"
        report = json.loads(path.read_text())
        vrps = {(roa["asn"], roa["prefix"], roa["maxLength"]) for roa in report["roas"]}
        return Validation(vrps, result.stderr.splitlines() + failure, report["metadata"],
                          result.stdout + result.stderr)


class Fort(Validator):
    SUFFIXES = {"certificates": "cer", "manifests": "mft", "crls": "crl", "roas": "roa"}
    # It logs these as warnings on every run.
    PROGRESS = ("WRN: The validation has begun.", "WRN: The validation has successfully ended.")

    def _configuration(self):
        log = {"enabled": True, "output": "console", "level": "warning"}
        strict = ["incid-hashalg-has-params", "incid-obj-not-der-encoded"]
        return {
            "mode": "standalone",
            "tal": "ta.tal",
            "local-repository": "cache",
            "rsync": {"retry": {"count": 0}},
            "http": {"enabled": self.rrdp, "ca-path": ".", "retry": {"count": 0}},
            "log": log,
            "validation-log": log,
            "incidences": [{"name": name, "action": "error"} for name in strict],
            "output": {"roa": "output/roas.csv"},
        }

    def _validate(self):
        (self.dir / "fort.json").write_text(json.dumps(self._configuration()))
        if self.rrdp:
            run(["openssl", "rehash", self.dir])
        result, failure = self._execute([_program("fort"), "--configuration-file=fort.json"],
                                        cwd=self.dir)
        output = result.stdout + result.stderr
        warnings = [line for line in output.splitlines()
                    if re.search(r"\b(WRN|ERR|CRT)\b", line) and not line.endswith(self.PROGRESS)]
        path = self.output / "roas.csv"
        rows = list(csv.reader(path.read_text().splitlines()))[1:] if path.exists() else []
        vrps = {(int(asn.removeprefix("AS")), prefix, int(length)) for asn, prefix, length in rows}
        counts = {name: len(list(self.cache.rglob(f"*.{suffix}")))
                  for name, suffix in self.SUFFIXES.items()}
        return Validation(vrps, warnings + failure, counts, output)


class Routinator(Validator):
    """The pinned release that tests/interop/install-peers builds, without its built-in TALs."""

    def __init__(self, sandbox, cache_dir, program, rrdp=False):
        super().__init__(sandbox, cache_dir, rrdp)
        self.program = program

    def _validate(self):
        (self.dir / "tals").mkdir(exist_ok=True)
        shutil.copyfile(self.dir / "ta.tal", self.dir / "tals" / "ta.tal")
        (self.dir / "routinator.conf").write_text('repository-dir = "cache"\n')
        transport = ["--disable-rsync"] if self.rrdp else ["--disable-rrdp"]
        result, failure = self._execute(
            [self.program, "--config=routinator.conf", "--no-rir-tals", "--extra-tals-dir=tals",
             "--allow-dubious-hosts", "--strict", "--enable-aspa", "--enable-bgpsec",
             "--rrdp-root-cert=tls-ca.pem", *transport, "vrps", "--format=json",
             "--output=output/json"], cwd=self.dir)
        path = self.output / "json"
        assert path.exists(), f"Routinator wrote nothing:\n{result.stderr}"
        report = json.loads(path.read_text())
        vrps = {(int(roa["asn"][2:]), roa["prefix"], roa["maxLength"]) for roa in report["roas"]}
        warnings = [line for line in result.stderr.splitlines() if "Using config file" not in line]
        return Validation(vrps, warnings + failure, report, result.stderr)
