"""Hawser's own programs: the signer with its SoftHSM2 token, the workers, and the command."""

import glob
import secrets
from pathlib import Path

from . import network
from .home import Home
from .part import Part
from .system import Failure, find_program, run, write_text

TOKEN = "hawser"
MODULES = ["/usr/lib/softhsm", "/usr/lib/*/softhsm", "/usr/lib64/pkcs11", "/usr/local/lib/softhsm"]


def program(home: Home, name: str) -> str:
    return find_program(name, "Hawser (make builds it)", [home.programs])


def command(home: Home, *arguments: str) -> str:
    return run([program(home, "hawser"), *arguments], env=home.environment())


def softhsm_module() -> str:
    for folder in MODULES:
        for path in glob.glob(f"{folder}/libsofthsm2.so"):
            return path
    raise Failure("libsofthsm2.so is not installed; it comes with softhsm2")


class Signer(Part):
    def __init__(self, home: Home) -> None:
        super().__init__(home, "signer")

    @property
    def socket(self) -> Path:
        return self.home.base / "run" / "signer.sock"

    def _configure(self) -> None:
        write_text(self.home.folder / "softhsm2.conf",
                   f"directories.tokendir = {self.home.base}/tokens\nlog.level = ERROR\n")

    def create(self) -> None:
        self.home.fresh_folder("tokens")
        self._configure()
        pin = secrets.token_hex(16)
        write_text(self.home.folder / "pin", pin + "\n", 0o600)
        # softhsm2-util takes a PIN as an argument or from a terminal. Another user who saw it
        # still could not read the token's folder.
        run([find_program("softhsm2-util", "softhsm2"), "--init-token", "--free", "--label", TOKEN,
             "--pin", pin, "--so-pin", secrets.token_hex(16)], env=self.home.environment())

    def launch(self) -> None:
        self._configure()
        self.spawn([program(self.home, "hawser-signer")])

    def serving(self) -> bool:
        return network.accepts(self.socket)


class Worker(Part):
    def __init__(self, home: Home, number: int) -> None:
        super().__init__(home, "worker" if number == 1 else f"worker{number}")
        self.number = number

    @property
    def socket(self) -> Path:
        return self.home.base / "run" / f"{self.name}.sock"

    def launch(self) -> None:
        self.spawn([program(self.home, "hawser-worker"), "--socket", self.socket])

    def serving(self) -> bool:
        return network.accepts(self.socket)


def workers(home: Home) -> list[Worker]:
    return [Worker(home, number) for number in range(1, home.state.workers + 1)]


def create_authorities(home: Home) -> None:
    home.fresh_folder("repository").chmod(0o755)
    command(home, "database", "init")
    command(home, "repository", "init")
    command(home, "ca", "create", "ta", "--trust-anchor")
    command(home, "allocation", "set", "ta", "registry", "AS0-AS4294967295, 0.0.0.0/0, ::/0")
    command(home, "ca", "create", "registry", "--parent", "ta")
    write_text(Path(home.variables()["HAWSER_TAL"]), command(home, "ca", "tal", "ta"))
