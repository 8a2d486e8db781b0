"""Where install-peers puts the pinned peers."""

import os
from pathlib import Path

HERE = Path(__file__).resolve().parent
PINS = dict(line.split("=") for line in (HERE / "peers.env").read_text().splitlines()
            if not line.startswith("#"))


def _installed(name):
    path = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "hawser" / name
    if not path.is_dir():
        raise FileNotFoundError(f"{path} is missing: run {HERE / 'install-peers'}")
    return path


def krill_programs():
    return _installed(f"krill-{PINS['KRILL_VERSION']}") / "bin"


def rpki_commons_jars():
    return _installed(f"rpki-commons-{PINS['RPKI_COMMONS_VERSION']}")


def routinator_program():
    return _installed(f"routinator-{PINS['ROUTINATOR_VERSION']}") / "bin" / "routinator"
