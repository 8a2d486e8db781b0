"""hawser.conf. It is edited line by line, so that an operator's own edits stay."""

import re
from collections.abc import Mapping

from . import hawser
from .home import DATABASE, Home
from .system import Failure, attempt, read_text, write_text

Settings = Mapping[str, str]  # "section.name" to value


def defaults(home: Home) -> dict[str, str]:
    return {
        "service.url": home.url(),
        "service.requests_per_minute": "0",
        "service.certificate_allowance": "0",
        "repository.rsync_base": home.variables()["HAWSER_RSYNC_URL"],
        "repository.interval": "1s",
        "signer.module": hawser.softhsm_module(),
        "signer.token": hawser.TOKEN,
        "signer.socket": str(hawser.Signer(home).socket),
        "signer.restart_wait": "0s",
        "signer.pin_file": f"{home.base}/pin",
        "signer.journal": f"{home.base}/journal",
        "worker.socket": str(hawser.Worker(home, 1).socket),
        "database.connection": f"host={home.base}/postgres port={DATABASE['PGPORT']} "
                               f"user={DATABASE['PGUSER']} dbname={DATABASE['PGDATABASE']}",
        "repository.directory": f"{home.base}/repository",
        "clock.offset_file": f"{home.base}/clock-offset",
    }


def _assign(lines: list[str], key: str, value: str) -> None:
    section, name = key.split(".")
    line = f"{name} = {value}".rstrip()
    current, end = "", None
    for index, text in enumerate(lines):
        if header := re.match(r"\s*\[(.*?)\]", text):
            current = header[1].lower()
        if current == section and text.strip():
            if re.match(rf"\s*{name}\s*[=:]", text, re.IGNORECASE):
                lines[index] = line
                return
            end = index + 1
    if end is None:
        lines += [""] * bool(lines) + [f"[{section}]", line]
    else:
        lines.insert(end, line)


def _read(home: Home) -> str:
    text = read_text(home.config).removeprefix("\ufeff")
    if "\0" in text:
        raise Failure(f"{home.config} looks like UTF-16, and hawser-sandbox edits only UTF-8")
    return text


def change(home: Home, settings: Settings, anew: bool = False) -> None:
    """Changes nothing unless hawser accepts the result."""
    lines = [] if anew else _read(home).splitlines()
    for key, value in settings.items():
        _assign(lines, key, value)
    draft = home.run / "draft.conf"
    write_text(draft, "\n".join(lines) + "\n", 0o600)
    try:
        verdict = attempt([hawser.program(home, "hawser"), "--config", draft, "config", "check"],
                          env=home.environment())
        if verdict.returncode != 0:
            # The draft's name and lines would mean nothing to the user.
            cause = re.sub(r"^.*draft\.conf(:\d+)?: ", "", verdict.stderr.strip())
            raise Failure(f"the settings are refused: {cause}")
        draft.replace(home.config)
    finally:
        draft.unlink(missing_ok=True)


def move(home: Home, old_base: str) -> None:
    """Follows a sandbox that was moved or copied."""
    pattern = rf"(?<=[=\s\"']){re.escape(old_base)}/"
    write_text(home.config, re.sub(pattern, f"{home.base}/", _read(home)), 0o600)
