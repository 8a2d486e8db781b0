"""Gives a Site one of everything that it can store, and leaves work of each kind under way."""

import base64
import contextlib
import re

from support import routers
from support.api import PREFIX, fetch
from support.child import Child
from support.expect import error_code
from support.keys import new_key
from support.publisher import Publisher

from .premises import File

FRONT_ROLE = "front"
SUMS = File(f"{'ab' * 32}  letter.txt\n")
LETTER = b"What a publisher keeps here. " * 8

# What validators get from `ta`, and from upstream's.
ROUTES = {(64496, "192.0.2.0/24", 24), (64496, "2001:db8::/32", 32),
          (64500, "198.51.100.0/24", 24), (64501, "198.51.100.0/25", 26),
          (64502, "2001:db9::/32", 48), (64504, "10.0.10.0/24", 24), (64504, "10.0.11.0/24", 24)}
FAR_ROUTES = {(64510, "172.16.0.0/16", 16)}

# Tables that stay empty, each with its reason.
UNFILLED = {"remote_request": "only a parent that grants less than it offers leaves a row, and "
                              "upstream is a Hawser, which never does"}


def new_child(site, handle):
    child = Child(handle, site.box.tls_ca, site.repository.url)
    return site.enter_context(contextlib.closing(child))


def new_publisher(site, handle):
    return site.enter_context(contextlib.closing(Publisher(handle, site.box.tls_ca, None)))


def enrol(site, ca, handle, resources):
    child = new_child(site, handle)
    site("allocation set", ca, handle, resources)
    child.accept(site("child add", ca, request=File(child.request_xml()))["parent_response"])
    return child


def certify(site, child, class_name, roas=(), **requested):
    """Gives the child a `key` and what was `issued` for it, and publishes under them."""
    child.key = new_key()
    child.issued = child.issue(class_name, child.key, **requested)
    site.repository.publish(child.key, child.issued, roas)
    return child


def request(site, token, method, path, body=None, headers=()):
    sent = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}
    return fetch(site.box, PREFIX + path, method, body, sent | dict(headers))


def retriable_write(site):
    """It would be refused the second time, if it were performed again."""
    return request(site, site.kept.tokens["operator"], "POST", "/cas/registry/transfers",
                   '{"from": "giver", "to": "taker", "resources": "AS64509"}',
                   {"Idempotency-Key": "once"})


def tokens(site):
    kinds = {"viewer": {"role": "viewer"}, "operator": {"role": "operator"},
             "admin": {"role": "admin"}, "confined": {"role": "operator", "ca": "registry"},
             "expiring": {"role": "viewer", "expires": "30d"}, "revoked": {"role": "admin"}}
    site.kept.tokens = {name: site("token create", name, **options)["token"]
                        for name, options in kinds.items()}
    site("token revoke", "revoked")
    site("allocation set", "registry", "giver", "AS64508-AS64509")
    site.kept.first_reply = retriable_write(site)
    assert site.kept.first_reply.status == 200, site.kept.first_reply.text
    site.box.sql(f"CREATE ROLE {FRONT_ROLE} LOGIN")
    site("database grant", front=FRONT_ROLE)


def children(site):
    kept = site.kept
    alice = kept.alice = enrol(site, "registry", "alice",
                               "AS64496-AS64497, 192.0.2.0/24, 2001:db8::/32")
    kept.retired_key = new_key()
    kept.revoked = alice.issue("ta", kept.retired_key)
    alice.revoke("ta", kept.retired_key)
    certify(site, alice, "ta", [(64496, "192.0.2.0/24"), (64496, "2001:db8::/32")])
    with error_code(1201):
        alice.issue("no-such-class", new_key())
    site("allocation transfer", "registry", "alice", "heir", "AS64497", grace="2d")

    kept.bob = certify(site, enrol(site, "registry", "bob", "AS64498, 203.0.113.0/24"), "ta",
                       ipv4="203.0.113.0/25")
    site("child reset-times", "registry", "bob", received=True)
    kept.new_bob = new_child(site, "bob")
    site("child replace-identity", "registry", "bob", request=File(kept.new_bob.request_xml()),
         overlap="7d")
    kept.new_bob.accept(site("child response", "registry", "bob")["parent_response"])

    kept.suspended = certify(site, enrol(site, "registry", "sue", "AS64499"), "ta")
    site("child suspend", "registry", "sue")
    site("publish")
    kept.removed = certify(site, enrol(site, "registry", "rex", "AS64507"), "ta")
    site("child remove", "registry", "rex")
    site("publish")


def hosted_objects(site):
    site("allocation set", "registry", "carol", "AS64500-AS64501, 198.51.100.0/24")
    site("hosted add", "registry", "carol")
    site("roa add", "carol", "AS64500", "198.51.100.0/24")
    site("roa add", "carol", "AS64500", "100.64.0.0/24")  # not held, so inactive
    roas = "ASN,IP Prefix,Max Length\nAS64501,198.51.100.0/25,26\n"
    site("roa import", "carol", File(roas + "AS1,11.0.0.0/8,8\n"), dry_run=True)
    site("roa import", "registry", File(roas), hosted=True)
    site("aspa set", "carol", "AS64500", "AS64496, AS64497")
    site("router add", "carol", "AS64501", File(routers.request()[1].decode()))
    site.kept.checklist = site("checklist sign", "carol", "AS64500", SUMS)
    site("checklist revoke", "carol", site("checklist sign", "carol", "AS64501", SUMS)["serial"])
    site("tak set", "ta", comments="The sandbox")
    site("ocsp signer", "carol", "delegated")
    site("ocsp signer", "ta", "ca")
    site("rollover schedule", "carol", "365d")
    site("ca renew-identity", "registry")


def publisher(site):
    pat = site.kept.pat = new_publisher(site, "pat")
    added = site("publisher add", request=File(pat.request_xml()), ca="registry")
    pat.accept(added["repository_response"])
    site("publisher set", "pat", max_objects=2)
    pat.change(pat.publish("letter.roa", LETTER))


def remote_parent_and_repository(site):
    upstream = site.upstream
    site("ca create", "far")
    upstream.hawser("allocation", "set", "registry", "far", "AS64510, 172.16.0.0/16")
    answer = upstream.hawser("publisher", "add", "--request", "-",
                             input=site("repository request", "far")["publisher_request"])
    site("repository add", "far", response=File(answer.stdout))
    answer = upstream.hawser("child", "add", "registry", "--request", "-",
                             input=site("parent request", "far")["child_request"])
    site.kept.parent_response = File(answer.stdout)
    site("parent add", "far", response=site.kept.parent_response, name="up")
    site("parent set", "far", "up", tolerate="stale-crl")
    site("parent poll", "far", "up")
    site("roa add", "far", "AS64510", "172.16.0.0/16")
    site("publish")
    upstream.hawser("publish")


def sign_offline(site, bundle, **options):
    site("offline show", File(bundle), on=site.machine)
    signed = site("offline sign", File(bundle), on=site.machine, **options)
    site("offline import", "root", File(signed["response"]))
    site("publish")


def offline_root(site):
    site("ca create", "root", trust_anchor=True, offline=True)
    identity = re.search("Online identity (.*)", site("offline queue", "root")["description"])[1]
    sign_offline(site, site("offline export", "root")["bundle"], pair=identity)
    olga = site.kept.olga = enrol(site, "root", "olga", "AS64511, 172.17.0.0/16")
    olga.key, (offer,) = new_key(), olga.list()
    with error_code(1104):
        olga.issue(offer.name, olga.key)
    site.kept.bundle = site("offline export", "root")["bundle"]


def rollovers(site):
    """`registry` is left with a staged key, and `erin` with a retiring and a compromised one."""
    site("allocation set", "registry", "erin", "AS64502, 2001:db9::/32")
    site("ca create", "erin", parent="registry")
    site("roa add", "erin", "AS64502", "2001:db9::/32-48")
    site("publish")
    site("ocsp compromise", "erin", site("rollover status", "erin")[0]["active"])
    site("rollover start", "erin", emergency=True)
    site("publish")
    site("rollover start", "erin")
    site("publish")
    site("rollover activate", "erin", now=True)
    site("publish")


def brakes(site):
    """Comes last, since `publish` fails while a withdrawal is held."""
    site("allocation set", "registry", "nir", "10.0.0.0/16")
    site("ca create", "nir", parent="registry")
    table = "holder,resources\n" + "".join(f"m{n},10.0.{n}.0/24\n" for n in range(4))
    site("allocation import", "nir", File(table + "x,10.0.0.0/25\ny,11.0.0.0/8\n"), dry_run=True)
    site("allocation import", "nir", File(table))
    for n in 10, 11:
        prefix = f"10.0.{n}.0/24"
        certify(site, enrol(site, "nir", f"n{n}", prefix), "registry", [(64504, prefix)])
    site("rollover start", "registry")
    site("publish")

    def hold(*holders):
        cleared = File("holder,resources\n" + "".join(f"{each},\n" for each in holders))
        return site("allocation import", "nir", cleared, merge=True, refused=True)["code"]

    site("import discard", "nir", hold("m2", "m3"))
    site.kept.import_code = hold("m0", "m1")
    for n in 10, 11:
        site("allocation set", "nir", f"n{n}", "")
    publish_while_held(site)
    site.kept.withdrawal_code = site("withdrawal show", "nir")["code"]


def publish_while_held(site):
    done = site.box.hawser("publish", check=False)
    assert done.returncode == 1 and "brake" in done.stderr, done.stderr


def fill(site):
    for step in (tokens, children, hosted_objects, publisher, remote_parent_and_repository,
                 offline_root, rollovers, brakes):
        step(site)


def empty_tables(site):
    tables = site.box.sql("SELECT quote_ident(tablename) FROM pg_tables"
                          " WHERE schemaname = current_schema").split()
    assert tables
    return set(site.box.sql(" UNION ".join(
        f"SELECT '{table}' WHERE NOT EXISTS (SELECT FROM {table})" for table in tables)).split())


def read_everything(site):
    """{a command that only reads, with its arguments: its result}."""
    reads = [(name,) for name in ("status", "ca list", "ca tree", "attention", "search",
                                  "publisher list", "token list")]
    reads += [(name, ca) for name in ("ca show", "rollover status", "parent list",
                                      "repository show", "ocsp certificate", "roa list")
              for ca in ("ta", "registry", "carol", "erin", "far")]
    reads += [(name, "registry") for name in ("child list", "allocation list", "allocation export",
                                              "grace list", "hosted list")]
    reads += [(name, "carol") for name in ("roa export", "aspa list", "router list",
                                           "checklist list")]
    reads += [(name, "registry", child) for child in ("alice", "bob", "sue")
              for name in ("child show", "child response", "child exchanges", "child evidence")]
    reads += [("child show", "registry", "carol"), ("child evidence", "registry", "rex"),
              ("evidence show", site("child evidence", "registry", "alice")[0]["id"]),
              ("ca tal", "ta"), ("tak list", "ta"),
              ("ca show", "root"), ("ca tal", "root"), ("offline queue", "root"),
              ("parent show", "far", "up"), ("parent request", "far"),
              ("repository request", "far"),
              ("publisher show", "pat"), ("publisher response", "pat"),
              ("import list", "nir"), ("import show", "nir", site.kept.import_code),
              ("withdrawal show", "nir")]
    results = {" ".join(map(str, read)): site(*read, refused=None) for read in reads}
    return results | {"audit list": site("audit list", limit=1000)}


def inspect_everything(site):
    """One published file of each type, with its path to the trust anchor, and unpublished ones."""
    tree = site.box.tree.resolve()
    for path in sorted(tree.rglob("*.*")):
        if path.is_file() and "pat" not in path.relative_to(tree).parts:
            site("inspect", path, refused=None)
    checklist = site.folder / "checklist.sig"
    checklist.write_bytes(base64.b64decode(site.kept.checklist["checklist"]))
    for source in checklist, site.box.tal, site.kept.parent_response:
        site("inspect", source)
    site("inspect", min(tree.rglob("carol/**/*.roa")), anchor=site.box.tal, repository=tree)
    site("inspect", checklist, at="2001-01-01T00:00:00Z", refused=True)
