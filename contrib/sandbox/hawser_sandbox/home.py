"""A sandbox's folder: what it remembers, where things are, and its environment."""

import dataclasses
import fcntl
import json
import os
import re
import secrets
import shlex
import shutil
import stat
from pathlib import Path

from . import network
from .system import Failure, write_text

STATE_FILE = "sandbox.json"

# A path that needs no quoting in any part's configuration, with room for a socket's name below it.
PLAIN_PATH = re.compile(r"[A-Za-z0-9_./+-]{1,75}")

DATABASE = {"PGPORT": "5432", "PGUSER": "hawser", "PGDATABASE": "hawser"}


@dataclasses.dataclass
class State:
    complete: bool = False  # the first start got to its end
    workers: int = 1
    ports: dict[str, int] = dataclasses.field(default_factory=dict)
    base: str = ""
    alias: str = ""


class Home:
    """Opening one locks it against other commands until this one ends.

    `folder` is where it is. `base` is how the parts are told to get there: the same path if it is
    plain, and otherwise a symbolic link in a private folder under /tmp.
    """

    def __init__(self, folder: str, programs: Path, create: bool) -> None:
        self.folder = Path(os.path.realpath(folder))
        self.programs = programs
        if create and not self.folder.exists():
            self.folder.mkdir(parents=True, exist_ok=True)
        if not self.folder.is_dir():
            raise Failure(f"{self.folder} is not a folder")
        if self.folder.stat().st_uid != os.geteuid():
            raise Failure(f"{self.folder} belongs to another user, and only its owner can run a "
                          "sandbox in it")
        fcntl.flock(os.open(self.folder, os.O_RDONLY), fcntl.LOCK_EX)
        self.state = self._load(create)
        self.save()
        for private in self.run, self.log:
            private.mkdir(0o700, exist_ok=True)

    def _load(self, create: bool) -> State:
        path = self.folder / STATE_FILE
        try:
            return State(**json.loads(path.read_bytes()))
        except (ValueError, TypeError) as error:
            raise Failure(f"{path} is damaged: {error}") from None
        except FileNotFoundError:
            if not create:
                raise Failure(f"{self.folder} holds no sandbox") from None
        if any(self.folder.iterdir()):
            raise Failure(f"{self.folder} is not empty and holds no sandbox")
        self.folder.chmod(stat.S_IMODE(self.folder.stat().st_mode) & ~0o022)
        return State()

    def save(self) -> None:
        write_text(self.folder / STATE_FILE,
                   json.dumps(dataclasses.asdict(self.state), indent=2) + "\n")

    @property
    def base(self) -> Path:
        return Path(self.state.base)

    @property
    def run(self) -> Path:
        return self.folder / "run"

    @property
    def log(self) -> Path:
        return self.folder / "log"

    @property
    def config(self) -> Path:
        return self.folder / "hawser.conf"

    def port(self, name: str) -> int:
        if name not in self.state.ports:
            self.state.ports[name] = network.reserve_port()
            self.save()
        return self.state.ports[name]

    def url(self, name: str = "https") -> str:
        return f"https://localhost:{self.port(name)}"

    def fresh_folder(self, name: str) -> Path:
        """An empty private folder, in place of whatever a failed first start left."""
        assert not self.state.complete
        path = self.folder / name
        if path.exists():
            shutil.rmtree(path)
        path.mkdir(0o700)
        return path

    def _alias_is_ours(self) -> bool:
        link = Path(self.state.alias)
        try:
            parent = link.parent.lstat()
            return (parent.st_mode == stat.S_IFDIR | 0o700 and parent.st_uid == os.geteuid()
                    and link.readlink() == self.folder)
        except OSError:
            return False

    def _make_alias(self) -> None:
        """Keeps the last name if it can, so that an `env` sourced earlier stays right."""
        while True:
            link = Path(self.state.alias or f"/tmp/hawser-sandbox-{secrets.token_hex(6)}/dir")
            try:
                link.parent.mkdir(0o700)
            except FileExistsError:
                self.state.alias = ""
            else:
                link.symlink_to(self.folder)
                self.state.alias = str(link)
                return

    def choose_base(self) -> str:
        if PLAIN_PATH.fullmatch(str(self.folder)):
            return str(self.folder)
        if not self._alias_is_ours():
            self._make_alias()
            self.save()
        return self.state.alias

    def remove_alias(self) -> None:
        if self._alias_is_ours():
            link = Path(self.state.alias)
            link.unlink()
            link.parent.rmdir()

    def variables(self) -> dict[str, str]:
        workers = {f"HAWSER_URL_WORKER{number}": self.url(self.worker_listener(number))
                   for number in range(1, self.state.workers + 1)}
        return {
            "HAWSER_CONFIG": str(self.config),
            "HAWSER_URL": self.url(),
            **workers,
            "HAWSER_TLS_CA": str(self.folder / "tls-ca.pem"),
            "HAWSER_TAL": str(self.folder / "ta.tal"),
            "HAWSER_RSYNC_URL": f"rsync://localhost:{self.port('rsync')}/repo/",
            "HAWSER_RSYNC_TREE": str(self.folder / "repository" / "current"),
            "SOFTHSM2_CONF": str(self.folder / "softhsm2.conf"),
            "PGHOST": str(self.base / "postgres"),
            **DATABASE,
        }

    def worker_listener(self, number: int) -> str:
        """The name of the port that reaches one worker alone."""
        return "https" if self.state.workers == 1 else f"https-worker{number}"

    def environment(self) -> dict[str, str]:
        """The caller's, less what would point a part at some other installation."""
        foreign = ("PG", "HAWSER_", "CREDENTIALS_DIRECTORY", "NOTIFY_SOCKET", "NGINX")
        kept = {name: value for name, value in os.environ.items() if not name.startswith(foreign)}
        return kept | self.variables()

    def write_env(self) -> None:
        lines = [f"export {name}={shlex.quote(value)}\n"
                 for name, value in self.variables().items()]
        lines.append(f'export PATH={shlex.quote(str(self.programs))}:"$PATH"\n')
        write_text(self.folder / "env", "".join(lines))
