"""A released Krill on loopback, with its own repository, driven by krillc.

    with Krill(folder) as krill:
        krill.add_ca("alice")
        krill.add_parent("alice", "registry", respond(krill.child_request("alice")))
        krill.wait_for_keys("alice", "active")
"""

import base64
import contextlib
import dataclasses
import json
import os
import re
import secrets
import socket
import ssl
import subprocess
import time
import urllib.request
from pathlib import Path

from support import x509
from support.products import ChildRepository
from support.sandbox import run

from . import peers

PATIENCE = 180
START_ATTEMPTS = 5
TESTBED = "testbed"


@dataclasses.dataclass
class Token:
    """A PKCS#11 token for Krill's long-lived keys. `env` is what its module needs."""

    module: str
    label: str
    pin: str
    env: dict


def _toml(settings):
    return "".join(f"{name} = {json.dumps(value, default=str)}\n"
                   for name, value in settings.items())


class Krill:
    """With `testbed`, it has a trust anchor, and under it a CA named TESTBED with all resources.
    Validators can then start from its `tal`.

    `settings` are added to the top level of krill.conf. Krill checks no TLS certificate of a
    server named localhost. Its own certificate is `tls_ca`.
    """

    def __init__(self, dir, testbed=False, token=None, settings=None):
        self.dir = Path(dir).resolve()
        self.testbed = testbed
        self.token = token
        self.settings = settings or {}
        self.tls_ca = self.dir / "data/ssl/cert.pem"
        self.tree = self.dir / "data/repo/rsync/current"
        self.tal = self.dir / "ta.tal"
        self.url = self.rsync_url = self.process = self._anchor_site = None
        self._programs = peers.krill_programs()
        self._admin_token = secrets.token_hex()
        self._cleanup = None

    # The daemon

    def __enter__(self):
        with contextlib.ExitStack() as cleanup:
            self._make_tls_certificate()
            rsyncd = ChildRepository(self.dir)
            rsyncd.root = self.tree
            self.rsync_url = cleanup.enter_context(rsyncd).url
            if self.testbed:
                self._anchor_site = cleanup.enter_context(ChildRepository(self.dir / "anchor"))
            cleanup.callback(self.stop)
            self._start_on_free_port()
            if self.testbed:
                self._publish_anchor()
            else:
                self.krillc("pubserver", "server", "init",
                            "--rrdp", f"{self.url}rrdp/", "--rsync", self.rsync_url)
            self._cleanup = cleanup.pop_all()
        return self

    def __exit__(self, *_):
        self._cleanup.close()

    def _publish_anchor(self):
        """Krill serves its trust anchor over HTTPS, and leaves rsync to the operator."""
        opener = urllib.request.build_opener(
            urllib.request.ProxyHandler({}),
            urllib.request.HTTPSHandler(context=ssl.create_default_context(cafile=self.tls_ca)))
        with opener.open(f"{self.url}ta/ta.cer") as reply:
            anchor = reply.read()
        (self._anchor_site.root / "ta.cer").write_bytes(anchor)
        key = base64.encodebytes(x509.Certificate(anchor).public_key_info).decode()
        self.tal.write_text(f"{self._anchor_site.url}ta.cer\n\n{key}")

    def _make_tls_certificate(self):
        self.tls_ca.parent.mkdir(parents=True)
        run(["openssl", "req", "-x509", "-newkey", "rsa:2048", "-noenc", "-subj", "/CN=localhost",
             "-addext", "subjectAltName=DNS:localhost",
             "-keyout", self.tls_ca.with_name("key.pem"), "-out", self.tls_ca])

    def _configuration(self, port):
        text = _toml({"log_type": "stderr"} | self.settings | {
            "ip": "127.0.0.1",
            "port": port,
            "service_uri": self.url,
            "https_mode": "existing",
            "unix_socket_enabled": False,
            "bgp_riswhois_enabled": False,  # or it downloads BGP dumps from the Internet
            "storage_uri": self.dir / "data",
            "admin_token": self._admin_token,
        })
        if self.testbed:
            text += "[testbed]\n" + _toml({
                "rrdp_base_uri": f"{self.url}rrdp/",
                "rsync_jail": self.rsync_url,
                "ta_uri": f"{self.url}ta/ta.cer",
                "ta_aia": f"{self._anchor_site.url}ta.cer",
            })
        if self.token:
            text += "[[signers]]\n" + _toml({
                "type": "PKCS#11",
                "name": "token",
                "lib_path": self.token.module,
                "slot": self.token.label,
                "user_pin": self.token.pin,
            })
        return text

    def _start_on_free_port(self):
        for _ in range(START_ATTEMPTS):
            with socket.create_server(("127.0.0.1", 0)) as probe:
                port = probe.getsockname()[1]
            self.url = f"https://localhost:{port}/"
            (self.dir / "krill.conf").write_text(self._configuration(port))
            if self._launch():
                return
        raise AssertionError(f"Krill did not start:\n{self.log()}")

    def _launch(self):
        # A bare environment names no proxy. KRILL_TEST lets children's URIs name localhost, and
        # has a failed exchange tried again in seconds.
        env = {"KRILL_TEST": "1"} | (self.token.env if self.token else {})
        with open(self.dir / "krill.log", "ab") as log:
            self.process = subprocess.Popen(
                [self._programs / "krill", "--config", "krill.conf"],
                cwd=self.dir, env=env, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        self.wait("start", lambda: self.process.poll() is not None
                  or self.krillc("health", check=False).returncode == 0)
        return self.process.poll() is None

    def start(self):
        """After stop(): on the same port, with the same data."""
        assert self._launch(), f"Krill did not start:\n{self.log()}"

    def stop(self):
        if self.process:
            self.process.terminate()
            self.process.wait()

    def log(self):
        return (self.dir / "krill.log").read_text(errors="replace")

    def complaints(self):
        return re.findall(r"^.* \[(?:WARN|ERROR)\] .*", self.log(), re.MULTILINE)

    def wait(self, what, condition):
        """Krill does its work in the background. Returns the first true value of `condition`."""
        deadline = time.monotonic() + PATIENCE
        while not (value := condition()):
            assert time.monotonic() < deadline, f"Krill did not {what}:\n{self.log()[-4000:]}"
            time.sleep(0.2)
        return value

    def krillc(self, *args, input=None, check=True):
        """A CompletedProcess whose output is text. A file argument of /dev/stdin reads `input`."""
        env = {"KRILL_CLI_SERVER": self.url, "KRILL_CLI_TOKEN": self._admin_token}
        return run([self._programs / "krillc", *args], input, check, env=env)

    def json(self, *args):
        return json.loads(self.krillc("--format", "json", *args).stdout)

    # As a publisher and as a repository

    def publisher_request(self, ca):
        return self.krillc("repo", "request", "--ca", ca).stdout

    def add_publisher(self, publisher_request):
        """Returns the repository_response."""
        return self.krillc("pubserver", "publishers", "add", "--request", "/dev/stdin",
                           input=publisher_request).stdout

    def set_repository(self, ca, repository_response):
        self.krillc("repo", "configure", "--ca", ca, "--response", "/dev/stdin",
                    input=repository_response)

    def published(self, publisher):
        """What rsync serves for a publisher in Krill's repository, as {file name: bytes}."""
        while True:
            with contextlib.suppress(FileNotFoundError):  # Krill is swapping the tree
                return {name: Path(folder, name).read_bytes()
                        for folder, _, names in os.walk(self.tree / publisher) for name in names}

    # As a child

    def add_ca(self, ca, add_publisher=None):
        """`add_publisher` answers the publisher_request. By default Krill's repository does."""
        self.krillc("add", "--ca", ca)
        self.set_repository(ca, (add_publisher or self.add_publisher)(self.publisher_request(ca)))

    def child_request(self, ca):
        return self.krillc("parents", "request", "--ca", ca).stdout

    def add_parent(self, ca, parent, parent_response):
        self.krillc("parents", "add", "--ca", ca, "--parent", parent, "--response", "/dev/stdin",
                    input=parent_response)

    def refresh(self, ca):
        """Has the CA poll its parents, and waits until each has answered."""
        def successes():
            statuses = self.json("parents", "statuses", "--ca", ca).values()
            return [status["last_success"] or 0 for status in statuses]

        latest = max(successes())
        self.wait("reach the next second", lambda: time.time() > latest + 1)
        self.krillc("parents", "refresh", "--ca", ca)
        self.wait("hear from its parents", lambda: min(successes()) > latest)

    def show(self, ca):
        return self.json("show", "--ca", ca)

    def wait_for_keys(self, ca, state):
        """Waits until the CA's one class is "active", "roll_new" or "roll_old".

        Returns Krill's record of each key by its role: "active_key", "new_key" or "old_key".
        """
        def keys():
            classes = list(self.show(ca)["resource_classes"].values())
            return len(classes) == 1 and classes[0]["keys"].get(state)

        return self.wait(f"bring {ca} to {state}", keys)

    def add_roa(self, ca, asn, prefix, max_length):
        self.krillc("roas", "update", "--ca", ca, "--add", f"{prefix}-{max_length} => {asn}")

    def start_roll(self, ca):
        self.krillc("keyroll", "init", "--ca", ca)

    def activate_roll(self, ca):
        """Krill then has its parent revoke the old key, unasked."""
        self.krillc("keyroll", "activate", "--ca", ca)

    # As a parent

    def add_child(self, ca, handle, child_request, asn="", ipv4="", ipv6=""):
        """Returns the parent_response."""
        held = [f"--{name}={text}"
                for name, text in {"asn": asn, "ipv4": ipv4, "ipv6": ipv6}.items() if text]
        return self.krillc("children", "add", "--ca", ca, "--child", handle, *held,
                           "--request", "/dev/stdin", input=child_request).stdout

    def update_child(self, ca, handle, **held):
        """Takes add_child()'s asn, ipv4 and ipv6, which replace all that the child holds."""
        self.krillc("children", "update", "--ca", ca, "--child", handle,
                    *(f"--{name}={text}" for name, text in held.items()))
