"""Takes one build through all of fill.py and carry_on.py, and notes what it shows on the way."""

import dataclasses
import re
import urllib.parse

from support.api import fetch

from . import carry_on, fill, surface
from .premises import Site


@dataclasses.dataclass
class Survey:
    commands: set  # those that ran
    fields: dict
    description: dict
    metrics: set
    routes: dict
    variables: set
    empty_tables: set


def _routes(site):
    """Maps a name for each route outside the API to its path, and to how it answered."""
    box = site.box
    notification = fetch(box, "/rrdp/notification.xml").text
    paths = {path: path for path in (
        "/rrdp/notification.xml", "/ocsp", "/api/v1/session", "/console", "/console/", "/metrics",
        "/healthz", "/readyz", "/updown/registry/alice", "/publication/pat")}
    for name, text in ("snapshot", notification), ("delta", notification):
        paths[name] = urllib.parse.urlsplit(re.search(f'<{name} [^>]*uri="(.*?)"', text)[1]).path
    paths["trust anchor"] = urllib.parse.urlsplit(
        re.search("^https:.*", box.tal.read_text(), re.MULTILINE)[0]).path

    def answer(path):
        # A body could be DER, which fetch() cannot decode.
        reply = fetch(box, path, "HEAD" if path.endswith(".cer") or path == "/ocsp" else "GET")
        return f"{reply.status} {reply.headers.get_content_type()}"

    return {name: (path, answer(path)) for name, path in paths.items()}


def _variables(box):
    exported = re.findall(r"^export (\w+)=", (box.dir / "env").read_text(), re.MULTILINE)
    return {*exported, *(f"run/{path.name}" for path in box.dir.glob("run/*.pid"))}


def take(programs, folder, front):
    with Site(programs, folder, front) as site:
        fill.fill(site)
        empty_tables = fill.empty_tables(site)
        fill.read_everything(site)
        if front == "--json":
            fill.inspect_everything(site)
        routes = _routes(site)
        for step in carry_on.STEPS:
            step(site)
        metrics = surface.read_metrics(fetch(site.box, "/metrics").text)
        carry_on.run_the_other_commands(site)
        return Survey({command for _, command, _ in site.results},
                      surface.read_fields(site.results), site.api.description, metrics, routes,
                      _variables(site.box), empty_tables)
