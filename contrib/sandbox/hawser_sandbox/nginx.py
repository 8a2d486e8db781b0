"""nginx on the production files in nginx/, with a site file and a TLS authority of our own."""

import contextlib
import http.client
import ssl
from pathlib import Path

from . import hawser, network
from .home import Home
from .part import Part
from .system import Command, find_program, is_root, run, write_text

ROOT = Path(__file__).resolve().parents[3]  # the source tree, or the installed data
PRODUCTION_FILES = ROOT / "nginx"
CONSOLE = ROOT / "src" / "console" if (ROOT / "src").is_dir() else ROOT / "console"

MAIN = """\
daemon off;
{user}worker_processes 2;
pid {folder}/master.pid;
error_log stderr warn;
worker_rlimit_nofile 4096;
events {{
    worker_connections 2048;
}}
http {{
    access_log {base}/log/nginx-access.log;
    client_body_temp_path {folder}/temporary;
    fastcgi_temp_path {folder}/temporary;
    proxy_temp_path {folder}/temporary;
    scgi_temp_path {folder}/temporary;
    uwsgi_temp_path {folder}/temporary;
    include site.conf;
}}
"""

SITE = """\
upstream {name} {{
{servers}    include hawser/upstream.conf;
}}

server {{
    listen {address} ssl;
    server_name localhost;
    ssl_certificate certificate.pem;
    ssl_certificate_key key.pem;
    set $hawser_upstream {name};
    set $hawser_repository {base}/repository;
    include hawser/server.conf;
    root {base}/nginx/site;
    include hawser/operator/*.conf;
}}
"""


class Nginx(Part):
    def __init__(self, home: Home) -> None:
        super().__init__(home, "nginx")

    def create(self) -> None:
        """The authority signs one certificate and its key is deleted, so trusting it is safe."""
        folder = self.home.fresh_folder("nginx")
        authority, authority_key = self.home.variables()["HAWSER_TLS_CA"], folder / "ca-key.pem"
        new: Command = [
            find_program("openssl", "openssl"), "req", "-config", "/dev/null", "-x509", "-noenc",
            "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-days", "3650"]
        run([*new, "-subj", "/CN=Hawser sandbox", "-keyout", authority_key, "-out", authority,
             "-addext", "basicConstraints=critical,CA:TRUE",
             "-addext", "keyUsage=critical,keyCertSign",
             "-addext", "subjectKeyIdentifier=hash"])
        run([*new, "-subj", "/CN=localhost", "-CA", authority, "-CAkey", authority_key,
             "-keyout", folder / "key.pem", "-out", folder / "certificate.pem",
             "-addext", f"subjectAltName=DNS:localhost,IP:{network.LOOPBACK}",
             "-addext", "extendedKeyUsage=serverAuth",
             "-addext", "authorityKeyIdentifier=keyid"])
        authority_key.unlink()

    def _listeners(self) -> dict[str, list[hawser.Worker]]:
        workers = hawser.workers(self.home)
        alone = {self.home.worker_listener(worker.number): [worker] for worker in workers}
        return {"https": workers} | alone

    def _site(self, name: str, workers: list[hawser.Worker]) -> str:
        servers = "".join(f"    server unix:{worker.socket} max_fails=0;\n" for worker in workers)
        return SITE.format(name=f"hawser-{name}", servers=servers, base=self.home.base,
                           address=f"{network.LOOPBACK}:{self.home.port(name)}")

    def launch(self) -> None:
        folder = self.home.base / "nginx"
        listeners = self._listeners()
        for name in listeners:
            network.need_free(self.home.port(name), self.name)
        (folder / "site").mkdir(exist_ok=True)
        for link, target in (("hawser", PRODUCTION_FILES), ("site/console", CONSOLE)):
            (folder / link).unlink(missing_ok=True)
            (folder / link).symlink_to(target)
        write_text(folder / "site.conf",
                   "\n".join(self._site(*listener) for listener in listeners.items()))
        # Root's nginx would otherwise serve as nobody, who cannot reach the workers' sockets.
        user = "user root;\n" if is_root() else ""
        write_text(folder / "nginx.conf",
                   MAIN.format(user=user, folder=folder, base=self.home.base))
        self.spawn([find_program("nginx", "nginx"), "-e", "stderr", "-p", folder,
                    "-c", folder / "nginx.conf"])

    def serving(self) -> bool:
        context = ssl.create_default_context(cafile=self.home.variables()["HAWSER_TLS_CA"])
        connection = http.client.HTTPSConnection(
            network.LOOPBACK, self.home.port("https"), timeout=5, context=context)
        with contextlib.closing(connection):
            try:
                connection.request("HEAD", "/")
                connection.getresponse().close()
            except (OSError, http.client.HTTPException):
                return False
        return True
