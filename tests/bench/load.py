"""Sends prepared requests with bench-load. It knows nothing of the server but its URL."""

import base64
import dataclasses
import json
import multiprocessing
import os
import struct
import tempfile
import urllib.parse
from pathlib import Path

from support.sandbox import run

SIZE = struct.Struct(">I")
CORES = len(os.sched_getaffinity(0))
SCRATCH = "/var/tmp"  # /tmp is often in memory, where a commit is not durable and costs nothing


def post(url, content_type, body, headers=""):
    parts = urllib.parse.urlsplit(url)
    return (f"POST {parts.path} HTTP/1.1\r\nHost: {parts.netloc}\r\n{headers}"
            f"Content-Type: {content_type}\r\nContent-Length: {len(body)}\r\n\r\n").encode() + body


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


def _write_lanes(lanes):
    for path, lane in lanes:
        with path.open("wb") as file:
            for request in lane:
                http = request.http()
                file.write(SIZE.pack(len(http)) + http)
            file.flush()
            os.fsync(file.fileno())  # or the disk that commits wait for writes it during the run


class Load:
    """Requests on disk, ready to send once. Those of one `member` share a connection, in order."""

    def __init__(self, requests, connections):
        numbers = {}
        self.lanes = {}
        self._folder = tempfile.TemporaryDirectory(prefix="hawser-load-", dir=SCRATCH)
        for request in requests:
            number = numbers.setdefault(request.member, len(numbers) % connections)
            self.lanes.setdefault(Path(self._folder.name, str(number)), []).append(request)
        writers = [multiprocessing.get_context("fork").Process(
            target=_write_lanes, args=[list(self.lanes.items())[core::CORES]])
            for core in range(CORES)]
        for writer in writers:
            writer.start()
        for writer in writers:
            writer.join()
            assert writer.exitcode == 0

    def send(self, server, expected, seconds=500, keep=1, rate=0):
        """Fails unless every response holds those bytes. Keeps one response in `keep`."""
        parts = urllib.parse.urlsplit(server.url)
        assert parts.hostname == "localhost", "bench-load reaches only this machine"
        with self._folder:
            figures = run([*getattr(server, "entrance", []), "bench-load", parts.port,
                           server.tls_ca or "-", seconds, base64.b64encode(expected).decode(), keep,
                           round(rate), *self.lanes]).stdout
            kept = [pair for path, lane in self.lanes.items() for pair in zip(
                lane[::keep], _records(path.with_suffix(".kept").read_bytes()))]
        return Outcome(**json.loads(figures), kept=kept)
