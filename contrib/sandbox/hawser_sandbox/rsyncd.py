"""rsyncd on the repository's `current` link.

rsync follows the link once for each connection, so a transfer sees one tree from start to end.
"""

import contextlib
import socket

from . import network
from .home import Home
from .part import Part
from .system import find_program, is_root, write_text

CONFIGURATION = """\
address = {address}
port = {port}
log file = {base}/log/rsyncd.log
reverse lookup = no
use chroot = {chroot}

[repo]
path = {base}/repository/current
read only = yes
"""


class Rsyncd(Part):
    def __init__(self, home: Home) -> None:
        super().__init__(home, "rsyncd")

    def launch(self) -> None:
        port = self.home.port("rsync")
        network.need_free(port, self.name)
        path = self.home.base / "rsyncd.conf"
        write_text(path, CONFIGURATION.format(address=network.LOOPBACK, port=port,
                                              base=self.home.base,
                                              chroot="yes" if is_root() else "no"))
        self.spawn([find_program("rsync", "rsync"), "--daemon", "--no-detach", f"--config={path}"])

    def serving(self) -> bool:
        address = network.LOOPBACK, self.home.port("rsync")
        with contextlib.suppress(OSError), socket.create_connection(address, 5) as connection:
            with connection.makefile("rb") as answer:
                connection.sendall(answer.readline() + b"#list\n")
                return answer.read().startswith(b"repo")
        return False
