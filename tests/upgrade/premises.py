"""An installation, its neighbours and its operator, on programs that can be replaced."""

import configparser
import contextlib
import json
import os
import re
import types
import urllib.parse
from unittest import mock

from support import api
from support.expect import eventually
from support.process import Process, accepts
from support.products import ChildRepository
from support.sandbox import Sandbox, run

# Until Site.start_upkeep(), only `publish` does upkeep. So every run passes through the same
# states, and no result depends on how far a worker has got.
SETTINGS = {"repository.interval": "1h", "parent.interval": "1h", "brake.holders": 1,
            "signer.restart_wait": "60s", "worker.roles": "updown, ocsp, publication, api"}


class File(str):
    """An argument that is a file's content."""


class Installation(Sandbox):
    """A sandbox that runs the programs in one folder, whatever else is on PATH."""

    def __init__(self, programs, *arguments, **options):
        super().__init__(*arguments, **options)
        self.programs = programs

    def _on_path(self):
        return mock.patch.dict(os.environ, PATH=f"{self.programs}:{os.environ['PATH']}")

    def up(self, settings=None):
        with self._on_path():
            return super().up(settings)

    def down(self):
        with self._on_path():
            super().down()

    def restart_workers(self, settings):
        with self._on_path():
            for part in ["worker", *(f"worker{n}" for n in range(2, self.workers + 1))]:
                self.stop(part)
        self.up(settings)

    def configuration(self):
        """Maps "section.name" to its value in hawser.conf."""
        parser = configparser.ConfigParser(interpolation=None)
        parser.read(self.env["HAWSER_CONFIG"])
        return {f"{section}.{name}": value for section in parser.sections()
                for name, value in parser[section].items()}


def write_configuration(path, settings):
    path.write_text("".join("[{}]\n{} = {}\n".format(*key.split("."), value)
                            for key, value in settings.items()))
    return path


class OfflineMachine:
    """Has a token of its own, and a signer that runs only for a ceremony."""

    def __init__(self, programs, folder, module):
        self.programs, self.folder = programs, folder
        for name in "tokens", "state":
            (folder / name).mkdir(parents=True)
        (folder / "softhsm2.conf").write_text(f"directories.tokendir = {folder}/tokens\n")
        (folder / "pin").write_text("2468\n")
        (folder / "pin").chmod(0o600)
        config = write_configuration(folder / "hawser.conf", {
            "signer.module": module, "signer.token": "root", "signer.pool_size": 1,
            "signer.pin_file": folder / "pin", "signer.socket": folder / "s",
            "offline.directory": folder / "state"})
        self.env = os.environ | {"HAWSER_CONFIG": str(config),
                                 "SOFTHSM2_CONF": f"{folder}/softhsm2.conf"}
        run(["softhsm2-util", "--init-token", "--free", "--label=root", "--pin=2468",
             "--so-pin=13579"], env=self.env)

    def hawser(self, *words, input=None, check=True):
        signer = Process("signer", [self.programs / "hawser-signer"], self.folder,
                         lambda: accepts(self.folder / "s"), env=self.env)
        try:
            signer.start()
            return run([self.programs / "hawser", *words], input, check, env=self.env)
        finally:
            signer.stop()


class Site(contextlib.ExitStack):
    """`box` is the installation. `upstream` is a parent and a repository for one of its CAs.

    site("roa add", "carol", "AS64500", "192.0.2.0/24") runs a command and returns its result. It
    goes through `front`, which is "--json" or "API", if the command has a route.
    `results` has a (front, command, result) for each call. `kept` is for what peers remember.
    """

    def __init__(self, programs, folder, front="--json", workers=1):
        super().__init__()
        self.folder, self.front = folder, front
        self.results, self.kept = [], types.SimpleNamespace()
        with contextlib.ExitStack() as parts:
            self.upstream = parts.enter_context(Installation(programs, folder / "up", SETTINGS))
            settings = SETTINGS | {"client.tls_ca_file": self.upstream.tls_ca}
            self.box = parts.enter_context(
                Installation(programs, folder / "box", settings, workers=workers))
            self.repository = parts.enter_context(ChildRepository(folder / "children"))
            self.machine = OfflineMachine(programs, folder / "off",
                                          self.box.configuration()["signer.module"])
            self.api = api.Api(self.box, "site", "admin")
            self.push(parts.pop_all())

    def start_upkeep(self):
        self.box.restart_workers({"worker.roles": ""})
        self.wait_for_workers()

    def wait_for_workers(self):
        eventually(lambda: all(part["healthy"] for part in self.box.json(
            "status", check=False)["parts"] if part["part"] == "worker"))

    def has(self, command):
        """For a step that an earlier release cannot take."""
        return self.box.hawser(*command.split(), "--help", check=False).returncode == 0

    def __call__(self, command, *arguments, on=None, via=None, refused=False, **options):
        """`refused` is for a result that comes with a failure. None takes it either way."""
        front = via or self.front
        if front == "API" and command in self.api.operations and not on:
            failed, result = self._request(command, arguments, options)
        else:
            front = "--json"
            failed, result = self._command(on or self.box, command, arguments, options)
        assert refused in (None, failed), f"{command} {arguments}: {result}"
        self.results.append((front, command, result))
        return result

    def _command(self, where, command, arguments, options):
        words = [*command.split(), *arguments, "--json"]
        for name, value in options.items():
            words += ["--" + name.replace("_", "-")] + [value] * (value is not True)
        done = where.hawser(*("-" if isinstance(word, File) else word for word in words),
                            input=next((word for word in words if isinstance(word, File)), None),
                            check=False)
        assert done.returncode in (0, 1) and done.stdout, f"{command}: {done.stderr}"
        return done.returncode == 1, json.loads(done.stdout)

    def _request(self, command, arguments, options):
        operation = self.api.operations[command]
        rest = iter(arguments)
        target = re.sub(r"\{\w+\}", lambda _: urllib.parse.quote(str(next(rest)), safe=""),
                        operation["path"])
        body = {name.replace("_", "-"): value for name, value in options.items()}
        if "requestBody" in operation:
            schema = operation["requestBody"]["content"]["application/json"]["schema"]
            body |= zip([name for name in schema.get("required", []) if name not in body], rest)
        else:
            query = {name: "true" if value is True else value for name, value in body.items()}
            target, body = f"{target}?{urllib.parse.urlencode(query)}", None
        reply = self.api.send(operation["method"], target, body)
        assert reply.status in (200, 409), f"{command}: {reply.text}"
        if reply.status == 409:
            self.results.append(("API", "a refusal", reply.json))
            return True, reply.json["result"]
        return False, reply.json
