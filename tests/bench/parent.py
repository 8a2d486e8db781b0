"""Hawser as the benchmark's server: a sandbox, with the yardstick of its token."""

import configparser
import contextlib
import dataclasses
import json
import re
import time
from pathlib import Path

from support import updown
from support.process import Process
from support.sandbox import Sandbox, run

from . import members, processor
from .load import CORES, Load, post

RAW_SECONDS = 4
POSTGRESQL = Path(__file__).parents[2] / "contrib/postgresql.conf"
# Niceness 7 is the packaged unit's CPUWeight=20. Linux may weigh sessions before it weighs threads.
UPKEEP = "echo 7 >/proc/self/autogroup; exec nice -n 7 hawser-worker --roles upkeep"
SETTINGS = {
    "clock.offset_file": "",
    "repository.interval": "10s",  # as in an installation; a sandbox publishes more often
    "repository.keep_trees": "30s",
    "rrdp.keep_files": "30s",
    "signer.pool_size": 32,
    "worker.roles": "updown, ocsp, api",
}


@dataclasses.dataclass
class Enrolment:
    member: members.Member
    url: str
    token: str

    def http(self):
        body = json.dumps({"request": self.member.child.request_xml()}).encode()
        return post(self.url, "application/json", body, f"Authorization: Bearer {self.token}\r\n")


class Parent(Sandbox):
    """Upkeep has a process of its own, as in a registry."""

    def __init__(self, dir, settings):
        super().__init__(dir, SETTINGS | settings)

    def __enter__(self):
        self.up()
        self.stop("postgres")
        with (self.dir / "postgres/data/postgresql.conf").open("a") as file:
            file.write(POSTGRESQL.read_text())
        self.start("postgres")
        self.upkeep = Process("upkeep", ["sh", "-c", UPKEEP], self.dir / "log", lambda: True,
                              env=self.env, start_new_session=True)
        self.upkeep.start()
        return self

    def __exit__(self, *_):
        try:
            self.upkeep.stop()
        finally:
            self.down()

    def restart(self, settings):
        for part in "worker", "signer":
            self.stop(part)
        self.up(settings)

    @contextlib.contextmanager
    def changed(self, settings, usual):
        self.restart(settings)
        yield
        self.restart({name: usual[name] for name in settings})

    @contextlib.contextmanager
    def repository_in(self, folder):
        """Upkeep writes to a copy there, which nothing serves."""
        usual, copy = self.setting("repository", "directory"), Path(folder, "repository")
        self.upkeep.stop()
        run(["cp", "-aT", usual, copy])
        self.up({"repository.directory": copy})
        self.upkeep.start()
        yield
        self.upkeep.stop()
        self.up({"repository.directory": usual})
        self.upkeep.start()

    def add_ca(self, handle):
        self.hawser("allocation", "set", "ta", handle, members.EVERYTHING)
        self.hawser("ca", "create", handle, "--parent", "ta")

    def enrol(self, ca, population):
        rows = (f"{member.handle},{member.allocation['as']},{member.allocation['ipv4']},"
                f"{member.allocation['ipv6']}\n" for member in population)
        self.hawser("allocation", "import", ca, "-", "--merge",
                    input="holder,as,ipv4,ipv6\n" + "".join(rows))
        token = self.json("token", "create", population[0].handle, "--role", "operator")["token"]
        url = f"{self.url}/api/v1/cas/{ca}/children"
        load = Load((Enrolment(member, url, token) for member in population), 1)
        for request, body in load.send(self, b"parent_response").kept:
            request.member.child.accept(json.loads(body)["parent_response"])
            request.member.class_name = "ta"

    def assert_durable(self):
        for setting in "fsync", "synchronous_commit":
            assert self.sql(f"SHOW {setting}") == "on", f"{setting} is off"

    def check(self, request, body):
        request.verify(body)

    def check_mark(self, request):
        child = request.member.child
        shown = self.json("child", "show", child.parent_handle, child.handle)
        assert updown.parse_time(shown["last_received"]) >= request.signing_time

    def revision(self):
        return int(self.sql("SELECT max(number) FROM revision"))

    def pids(self):
        return {part: self.pid(part) for part in ("nginx", "worker", "signer", "postgres")} | {
            "upkeep": self.upkeep.pid}

    def processor_seconds(self):
        return processor.seconds_used(self.pids()) | {"stolen": processor.seconds_stolen()}

    def megabytes(self, part, field):
        """`field` is VmRSS for what is resident now, or VmHWM for its peak."""
        status = Path(f"/proc/{self.pids()[part]}/status").read_text()
        return int(re.search(rf"{field}:\s*(\d+)", status)[1]) * 1024 / 1e6

    def setting(self, section, name):
        config = configparser.ConfigParser(interpolation=None)
        config.read(self.env["HAWSER_CONFIG"])
        return config[section][name]

    def settle(self):
        """Returns once nothing is left to publish, and the pool of one-time keys is full."""
        self.hawser("publish")
        self.sql("CHECKPOINT")
        used = None
        while used != (used := round(self.processor_seconds()["signer"], 1)):
            time.sleep(0.5)

    def raw_rate(self, threads=CORES):
        """The token's signatures a second, once Hawser has no work left."""
        self.settle()
        token = [self.setting("signer", name) for name in ("module", "token", "pin_file")]
        figures = json.loads(run(["bench-raw", *token, threads, RAW_SECONDS], env=self.env).stdout)
        return figures["count"] / figures["seconds"]
