"""Sends prepared requests with bench-load. It knows nothing of the server but its URL."""

import dataclasses
import json
import struct
import tempfile
import urllib.parse
from pathlib import Path

from support.sandbox import run

SIZE = struct.Struct(">I")


@dataclasses.dataclass
class Outcome:
    count: int
    seconds: float
    processor_seconds: float  # the load generator's own
    median_ms: float
    p99_ms: float
    max_ms: float
    kept: list  # of (request, response body)

    @property
    def rate(self):
        return self.count / self.seconds


def _records(data):
    offset = 0
    while offset < len(data):
        (size,) = SIZE.unpack_from(data, offset)
        offset += SIZE.size + size
        yield data[offset - size:offset]


class Load:
    """Requests on disk, ready to send. A member's requests share a connection, so stay in order."""

    def __init__(self, requests, connections, folder):
        numbers = {}
        self.lanes = {}
        folder = Path(tempfile.mkdtemp(prefix="load-", dir=folder))
        for request in requests:
            number = numbers.setdefault(request.member, len(numbers) % connections)
            self.lanes.setdefault(folder / str(number), []).append(request)
        for path, lane in self.lanes.items():
            path.write_bytes(b"".join(SIZE.pack(len(each.http)) + each.http for each in lane))

    def send(self, url, tls_ca, response_type, seconds, keep=1):
        """Fails unless every response is of that type. Keeps one response in `keep`."""
        parts = urllib.parse.urlsplit(url)
        assert parts.hostname == "localhost", "bench-load reaches only this machine"
        figures = run(["bench-load", parts.port, tls_ca, seconds, f'type="{response_type}"', keep,
                       *self.lanes]).stdout
        kept = [pair for path, lane in self.lanes.items()
                for pair in zip(lane[::keep], _records(path.with_suffix(".kept").read_bytes()))]
        return Outcome(**json.loads(figures), kept=kept)
