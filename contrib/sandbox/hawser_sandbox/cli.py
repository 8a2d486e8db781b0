"""The command line of hawser-sandbox."""

import argparse
import os
import re
import shlex
import signal
import sys
from pathlib import Path

from . import commands
from .home import Home
from .system import Failure

MOST_WORKERS = 16


def _setting(text: str) -> tuple[str, str]:
    match = re.fullmatch(r"(\w+\.\w+)=(.*)", text, re.ASCII)
    if not match or len(text.splitlines()) != 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not SECTION.NAME=VALUE on one line")
    if re.search(r"(^|\s);", match[2]):
        raise argparse.ArgumentTypeError(f"in {text!r}, the semicolon would start a comment")
    return match[1].lower(), match[2]


def _worker_count(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= MOST_WORKERS:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number from 1 to {MOST_WORKERS}")
    return int(text)


def _folder(text: str) -> str:
    if not text:
        raise argparse.ArgumentTypeError("it is empty")
    return text


def _parser(version: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="hawser-sandbox", description="Runs a private Hawser installation in one folder.")
    parser.add_argument("--version", action="version", version=f"%(prog)s {version}")
    verbs = parser.add_subparsers(dest="verb", required=True, metavar="COMMAND")

    def verb(name: str, summary: str) -> argparse.ArgumentParser:
        added = verbs.add_parser(name, help=summary, description=summary)
        added.add_argument("folder", metavar="DIR", type=_folder)
        return added

    up = verb("up", "create a sandbox, or start whatever of it has stopped")
    up.add_argument("--set", action="append", type=_setting, default=[],
                    metavar="SECTION.NAME=VALUE",
                    help="change DIR/hawser.conf, for parts that start from now on")
    up.add_argument("--workers", type=_worker_count, metavar="N", help="how many workers run")
    verb("down", "stop a sandbox and keep its data")
    for name in "start", "stop":
        verb(name, f"{name} one part").add_argument(
            "part", metavar="PART", help="postgres, signer, worker, worker2..., nginx or rsyncd")
    return parser


def _perform(arguments: argparse.Namespace, programs: Path) -> None:
    home = Home(arguments.folder, programs, create=arguments.verb == "up")
    if arguments.verb == "up":
        commands.up(home, dict(arguments.set), arguments.workers)
        message = f"Serving {home.url()}. To use it: . {shlex.quote(str(home.folder / 'env'))}\n"
        sys.stdout.buffer.write(os.fsencode(message))
    elif arguments.verb == "down":
        commands.down(home)
    elif arguments.verb == "start":
        commands.start(home, arguments.part)
    else:
        commands.stop(home, arguments.part)


def main(programs: Path, version: str) -> int:
    arguments = _parser(version).parse_args()
    os.umask(0o022)
    for number in signal.SIGINT, signal.SIGTERM, signal.SIGHUP:
        signal.signal(number, signal.default_int_handler)
    try:
        _perform(arguments, programs)
    except (Failure, OSError, KeyboardInterrupt) as error:
        print(f"hawser-sandbox: {str(error) or 'interrupted'}", file=sys.stderr)
        return 1
    return 0
