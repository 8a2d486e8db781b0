"""Loopback ports and sockets."""

import contextlib
import random
import socket
from pathlib import Path

from .system import Failure

LOOPBACK = "127.0.0.1"

# Below the range from which Linux numbers outgoing connections, which could otherwise take the
# port of a part that is stopped.
PORTS = range(10000, 32768)

_reservations: list[socket.socket] = []


def reserve_port() -> int:
    """A free port, which no other sandbox can choose until this command ends.

    Binding without SO_REUSEADDR fails if anyone holds the port, even one who is not listening yet.
    Setting it afterwards lets our own daemon bind beside us.
    """
    for port in random.sample(PORTS, 1000):
        holder = socket.socket()
        try:
            holder.bind((LOOPBACK, port))
        except OSError:
            holder.close()
            continue
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        _reservations.append(holder)
        return port
    raise Failure(f"no port from {PORTS[0]} to {PORTS[-1]} is free on {LOOPBACK}")


def need_free(port: int, part: str) -> None:
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((LOOPBACK, port))
        except OSError as error:
            raise Failure(f"{part} cannot have port {port} ({error.strerror}), and cannot move, "
                          "because peers and certificates name it") from None


def accepts(path: Path) -> bool:
    with socket.socket(socket.AF_UNIX) as probe, contextlib.suppress(OSError):
        probe.settimeout(5)
        probe.connect(str(path))
        return True
    return False
