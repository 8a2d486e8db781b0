"""Hawser as the benchmark's server: a sandbox, with the yardstick of its token."""

import concurrent.futures
import configparser
import json
import os

from support import updown
from support.sandbox import Sandbox, run

from . import members, processor

CA = "registry"
CLASS = "ta"
CORES = len(os.sched_getaffinity(0))
PARTS = ("nginx", "worker", "signer", "postgres")
SETTINGS = {
    "repository.interval": "10s",  # as in an installation; a sandbox publishes more often
    "service.certificate_allowance": "0",
}


class Parent(Sandbox):
    def __init__(self, dir, settings):
        super().__init__(dir, SETTINGS | settings)

    def enrol(self, population):
        def add(member):
            member.child.accept(self.hawser("child", "add", CA, "--request", "-",
                                            input=member.child.request_xml()).stdout)

        self.hawser("allocation", "import", CA, "-", input=members.delegation_file(population))
        with concurrent.futures.ThreadPoolExecutor(2 * CORES) as pool:
            list(pool.map(add, population))

    def assert_durable(self):
        for setting in "fsync", "synchronous_commit":
            assert self.sql(f"SHOW {setting}") == "on", f"{setting} is off"

    def last_received(self, member):
        return updown.parse_time(self.json("child", "show", CA, member.handle)["last_received"])

    def processor_seconds(self):
        return processor.seconds_used({part: self.pid(part) for part in PARTS})

    def raw_rate(self, seconds):
        """The token's signatures a second on all cores, once Hawser has no work left."""
        self.hawser("publish")
        config = configparser.ConfigParser(interpolation=None)
        config.read(self.env["HAWSER_CONFIG"])
        token = [config["signer"][name] for name in ("module", "token", "pin_file")]
        figures = json.loads(run(["bench-raw", *token, CORES, seconds], env=self.env).stdout)
        return figures["count"] / figures["seconds"]
