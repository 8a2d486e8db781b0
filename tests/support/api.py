"""A client of the operator's API that holds every response to the API's own description."""

import contextlib
import dataclasses
import http.client
import json
import re
import ssl
import urllib.parse

import jsonschema

PREFIX = "/api/v1"


@dataclasses.dataclass
class Reply:
    status: int
    headers: http.client.HTTPMessage
    text: str

    @property
    def json(self):
        return json.loads(self.text)


def fetch(sandbox, target, method="GET", body=None, headers=(), url=None):
    context = ssl.create_default_context(cafile=sandbox.tls_ca)
    host = urllib.parse.urlsplit(url or sandbox.url).netloc
    with contextlib.closing(http.client.HTTPSConnection(host, timeout=120, context=context)) as to:
        to.request(method, target, body, dict(headers))
        response = to.getresponse()
        return Reply(response.status, response.headers, response.read().decode())


def _closed(schema):
    """The description leaves room for later fields. Today's responses must have no others."""
    if isinstance(schema, list):
        return [_closed(each) for each in schema]
    if not isinstance(schema, dict):
        return schema
    closed = {name: _closed(value) for name, value in schema.items()}
    return closed | ({"additionalProperties": False} if "properties" in schema else {})


class Api:
    def __init__(self, sandbox, name, role, *options):
        self.sandbox = sandbox
        self.token = sandbox.json("token", "create", name, "--role", role, *options)["token"]
        self.description = self.send("GET", "/openapi.json").json
        self.operations = {each["x-command"]: each | {"method": method.upper(), "path": path}
                           for path, methods in self.description["paths"].items()
                           for method, each in methods.items()}
        self.succeeded = set()

    def send(self, method, path, body=None, headers=()):
        """A dict as the body is sent as JSON."""
        sent = {"Authorization": f"Bearer {self.token}"} if self.token else {}
        if isinstance(body, dict):
            body, sent["Content-Type"] = json.dumps(body), "application/json"
        return fetch(self.sandbox, PREFIX + path, method, body, sent | dict(headers))

    def hold(self, value, schema):
        whole = _closed(schema | {"components": self.description["components"]})
        jsonschema.Draft202012Validator(whole).validate(value)

    def attempt(self, command, *path, headers=(), **parameters):
        """`path` fills the route's braces in order. Returns the Reply."""
        operation = self.operations[command]
        values = iter(path)
        target = re.sub(r"\{\w+\}", lambda _: urllib.parse.quote(str(next(values)), safe=""),
                        operation["path"])
        body = {name.replace("_", "-"): value for name, value in parameters.items()}
        if "requestBody" not in operation:
            words = {name: json.dumps(value) if isinstance(value, bool) else value
                     for name, value in body.items()}
            target, body = f"{target}?{urllib.parse.urlencode(words)}", None
        reply = self.send(operation["method"], target, body, headers)
        described = operation["responses"]["200" if reply.status == 200 else "default"]["content"]
        self.hold(reply.json, described[reply.headers.get_content_type()]["schema"])
        if reply.status == 200:
            self.succeeded.add(command)
            if body:
                self.hold(body, operation["requestBody"]["content"]["application/json"]["schema"])
        return reply

    def __call__(self, command, *path, **parameters):
        reply = self.attempt(command, *path, **parameters)
        assert reply.status == 200, f"{command}: {reply.text}"
        return reply.json

    def pages(self, command, *path, **parameters):
        """Follows each Link."""
        reply = self.attempt(command, *path, **parameters)
        for _ in range(100):
            assert reply.status == 200, reply.text
            yield reply.json
            if "Link" not in reply.headers:
                return
            link = re.fullmatch(f'<{PREFIX}(.*)>; rel="next"', reply.headers["Link"])
            reply = self.send("GET", link[1])
        raise AssertionError(f"the pages of {command} do not end")
