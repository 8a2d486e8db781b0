"""The restricted database role of the Internet-facing workers, in a sandbox."""

import getpass
import re
import shutil

from .expect import eventually
from .sandbox import run

ROLE = "Front;door"  # the name must stay text


def as_front(sandbox, text, check=True):
    """Runs SQL with the front's rights, and returns a CompletedProcess."""
    return run(["psql", "-XAtq", "--set=ON_ERROR_STOP=1", f"--username={ROLE}"], text, check,
               env=sandbox.env)


def confine(sandbox, signer_socket=None):
    """Restarts the sandbox's worker as a front. From then on only `hawser publish` does upkeep."""
    sandbox.sql(f'CREATE ROLE "{ROLE}" LOGIN')
    sandbox.hawser("database", "grant", "--front", ROLE)
    with open(sandbox.dir / "postgres" / "data" / "pg_ident.conf", "a") as users:
        users.write(f'sandbox "{getpass.getuser()}" "{ROLE}"\n')
    sandbox.sql("SELECT pg_reload_conf()")
    eventually(lambda: as_front(sandbox, "SELECT", check=False).returncode == 0)

    owner = shutil.copy(sandbox.dir / "hawser.conf", sandbox.dir / "owner.conf")
    connection = re.search(r"^connection = (.*)", owner.read_text(), re.MULTILINE)[1]
    sandbox.stop("worker")
    config = owner.read_text().replace(connection, re.sub(r"user=\S+", f"user={ROLE}", connection))
    if signer_socket:
        config = re.sub(r"(?s)(\[signer\].*?\nsocket = )[^\n]*", rf"\g<1>{signer_socket}", config)
    (sandbox.dir / "hawser.conf").write_text(
        config + "[worker]\nroles = updown, ocsp, publication\n"
    )
    sandbox.start("worker")
    shutil.copy(owner, sandbox.dir / "hawser.conf")
    sandbox.env["HAWSER_CONFIG"] = str(owner)
