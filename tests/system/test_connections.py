"""Each connection to a worker or the signer is served or logged, however many there are."""

import contextlib
import os
import resource
import socket
import struct
import subprocess

import pytest

from support.process import accepts
from support.scratch import open_folder
from support.waiting import PATIENCE, eventually

MANY = 1200
BEGIN, END, PARAMETERS, INPUT, OUTPUT = 1, 3, 4, 5, 6


def record(kind, content=b""):
    return struct.pack("!BBHH2x", 1, kind, 1, len(content)) + content


def request(path="/healthz", body=b"", keep=True):
    values = {"REQUEST_METHOD": "GET", "REQUEST_URI": path, "CONTENT_LENGTH": str(len(body))}
    pairs = b"".join(bytes([len(name), len(value)]) + (name + value).encode()
                     for name, value in values.items())
    return b"".join([
        record(BEGIN, struct.pack("!HB5x", 1, keep)), record(PARAMETERS, pairs), record(PARAMETERS),
        *(record(INPUT, body[at:at + 32768]) for at in range(0, len(body), 32768)), record(INPUT)])


def status(connection):
    output, kind = b"", None
    with connection.makefile("rb") as stream:
        while kind != END:
            header = stream.read(8)
            assert header, "the worker closed the connection without an answer"
            kind, size, padding = struct.unpack("!xB2xHBx", header)
            content = stream.read(size + padding)[:size]
            output += content if kind == OUTPUT else b""
    return int(output.partition(b"Status: ")[2][:3])


def ask(connection, **options):
    connection.sendall(request(**options))
    return status(connection)


class Worker:
    """It starts with systemd's soft limit of open files."""

    def __init__(self, sandbox, folder, stack):
        self.path, self.log_path, self.stack = folder / "socket", folder / "log", stack
        with self.log_path.open("w") as log:
            self.process = stack.enter_context(subprocess.Popen(
                ["prlimit", "--nofile=1024:", "hawser-worker", "--roles=ocsp", "--socket",
                 self.path], env=sandbox.env, stderr=log))
        stack.callback(self.process.kill)
        eventually(lambda: accepts(self.path))

    def connect(self):
        connection = self.stack.enter_context(socket.socket(socket.AF_UNIX))
        connection.connect(str(self.path))
        connection.settimeout(PATIENCE)
        return connection

    def descriptors(self):
        return [int(name) for name in os.listdir(f"/proc/{self.process.pid}/fd")]

    def logged(self, event):
        return [line for line in self.log_path.read_text().splitlines() if event in line]

    def stop(self):
        self.process.terminate()
        assert self.process.wait(PATIENCE) == 0, self.log_path.read_text()[-4000:]


@pytest.fixture
def worker(sandbox):
    before = resource.getrlimit(resource.RLIMIT_NOFILE)
    with open_folder() as folder, contextlib.ExitStack() as stack:
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(before[0], 2 * MANY), before[1]))
        stack.callback(resource.setrlimit, resource.RLIMIT_NOFILE, before)
        started = Worker(sandbox, folder, stack)
        yield started
        started.stop()


@pytest.fixture
def crowd(worker):
    """Open connections that have each been served. The last ones are past descriptor 1024."""
    connections = []
    for _ in range(MANY):
        connections.append(worker.connect())
        assert ask(connections[-1]) == 200
    assert max(worker.descriptors()) >= MANY
    return connections


def test_descriptors_past_1024_are_served_and_closed_in_every_way(worker, crowd):
    assert {ask(connection) for connection in crowd} == {200}
    assert ask(crowd[-1], keep=False) == 200
    assert ask(crowd[-2], path="/nothing") == 404
    crowd[-3].sendall(b"GET / HTTP/1.1\r\n")
    assert [connection.recv(1) for connection in crowd[-3:]] == [b""] * 3
    for connection in crowd:
        connection.close()
    eventually(lambda: len(worker.descriptors()) < 100)
    assert ask(worker.connect()) == 200


def test_stopping_worker_answers_what_has_arrived_on_any_descriptor(worker, crowd):
    for connection in crowd:
        connection.sendall(request())
    worker.stop()
    assert {status(connection) for connection in crowd} == {200}
    assert not worker.logged("connection")


def test_refusal_reaches_a_sender_whose_body_is_larger_than_the_socket_holds(worker):
    assert ask(worker.connect(), path="/ocsp", body=bytes(4 << 20)) == 413


def test_running_out_of_descriptors_is_logged_and_loses_no_request(worker):
    resource.prlimit(worker.process.pid, resource.RLIMIT_NOFILE, (64, 64))
    connections = [worker.connect() for _ in range(100)]
    for connection in connections:
        connection.sendall(request())
    assert "Too many open files" in eventually(lambda: worker.logged("cannot take a connection"))[0]
    for connection in connections:
        assert status(connection) == 200
        connection.close()
    assert len(worker.logged("cannot take a connection")) < 10


def test_signer_logs_a_request_that_is_cut_short(sandbox):
    with socket.socket(socket.AF_UNIX) as connection:
        connection.connect(str(sandbox.dir / "run" / "signer.sock"))
        connection.sendall(struct.pack("!I", 100) + bytes(10))
    eventually(lambda: "cannot read a request" in sandbox.log("signer"))


def test_connections_that_are_not_fastcgi_are_logged_at_a_bounded_rate(worker):
    for _ in range(50):
        connection = worker.connect()
        connection.sendall(b"GET / HTTP/1.1\r\n")
        assert connection.recv(1) == b""
    worker.stop()
    assert 1 <= len(worker.logged("did not begin a FastCGI request")) < 10
