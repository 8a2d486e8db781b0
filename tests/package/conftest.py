"""The package, and a server on which docs/how-to/install.md has been followed."""

import concurrent.futures
import os
import re
import shutil
from pathlib import Path

import pytest

from support.manual import CHECKOUT, blocks, page
from support.sandbox import run

from .machine import Machine

# What the manual tells the operator to bring.
BRING = """
openssl req -x509 -newkey rsa:2048 -noenc -keyout key.pem -out certificate.pem -days 2 \
    -subj /CN=rpki.example.net -addext subjectAltName=DNS:rpki.example.net
python3 -m package.guest request > child_request.xml
"""


@pytest.fixture(scope="session")
def deb():
    assert "HAWSER_DEB" in os.environ, "run these tests with make check-deb"
    return Path(os.environ["HAWSER_DEB"])


def install_from_clone(folder):
    """Builds the last commit as the README says, and leaves only what it installs."""
    clone, staged = folder / "clone", folder / "staged"
    (folder / "gitconfig").write_text("[safe]\ndirectory = *\n")  # we may be root by sudo
    environment = {name: value for name, value in os.environ.items()
                   if re.fullmatch(r"PATH|HOME|CC|XDG_CACHE_HOME|CCACHE_\w+", name)}
    environment |= {"CCACHE_BASEDIR": str(clone), "GIT_CONFIG_GLOBAL": f"{folder}/gitconfig"}
    run(["git", "clone", "--quiet", CHECKOUT, clone], env=environment)
    run(["sh", "-ec", f"autoreconf -fi; ./configure --sysconfdir=/etc; make -j{os.cpu_count()}; "
         f"make install DESTDIR={staged}"], cwd=clone, env=environment)
    shutil.rmtree(clone)
    return staged


@pytest.fixture(scope="session")
def background(deb, tmp_path_factory):
    """Slow work that goes on beside the tests."""
    with concurrent.futures.ThreadPoolExecutor() as pool:
        jobs = {"lintian": pool.submit(run, ["lintian", "--allow-root", "--display-info",
                                             "--fail-on=error,warning,info", deb], check=False)}
        if (CHECKOUT / ".git").exists():
            jobs["clone"] = pool.submit(install_from_clone, tmp_path_factory.mktemp("git"))
        yield jobs


@pytest.fixture(scope="session")
def new_machine(tmp_path_factory):
    return lambda: Machine(os.environ["HAWSER_BASE"], tmp_path_factory.mktemp("machine"))


@pytest.fixture(scope="module")
def server(deb, new_machine, background):
    with new_machine() as machine:
        shutil.copy(deb, machine.root / "root")
        machine.sh(BRING)
        install, *rest = blocks(page("how-to/install"))
        machine.sh(install)
        machine.as_installed = machine.sh(
            "find /etc/systemd/system /etc/nginx/sites-enabled -name '*hawser*'\n"
            "systemctl list-units --no-legend --state=active,activating,failed 'hawser*'").stdout
        machine.sh("".join(rest))
        yield machine
