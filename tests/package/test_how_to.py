"""Every `sh` block of the how-to pages and the runbooks, on one server, in a registry's order."""

import itertools
import re

import pytest

from support.expect import eventually
from support.manual import DOCS, blocks, follow_tutorial, page, sections

(FUNCTION,) = (block.splitlines()[0]
               for block in blocks(sections(page("how-to/install"))["Running commands"]))
# The other party is a sandbox. The server's own TLS certificate has no authority behind it.
SHELL = FUNCTION + """
peer() { (. /srv/peer/env; command hawser "$@"); }
export CURL_CA_BUNDLE=/root/certificate.pem
"""
MEET_PEER = """
hawser-sandbox up /srv/peer
install -m 644 /srv/peer/tls-ca.pem /etc/hawser/peer.pem
printf '[client]\\ntls_ca_file = /etc/hawser/peer.pem\\n' >> /etc/hawser/hawser.conf
systemctl restart hawser-worker@1 hawser-worker@2
"""
(OFFLINE_SETTINGS,) = blocks(page("how-to/ceremony"), "ini")
(OFFLINE_FOLDER,) = re.findall(r"`(install -d .*?)`", page("how-to/ceremony"))

# For each page, what the reader or the other party does before each of its first blocks.
PAGES = {
    "how-to/import": ["hawser allocation export registry > allocations.csv\n"
                      "hawser allocation set registry alice AS64496"],
    "how-to/enrol": ["mv parent_response.xml alice.xml"],
    "how-to/replace-an-identity": ["peer parent request registry > child_request.xml"],
    "how-to/transfer": [],
    "how-to/suspend": [],
    "how-to/host": [],
    "how-to/move-in": ["printf 'ASN,IP Prefix,Max Length\\nAS64497,198.51.100.0/25,25\\n' "
                       "> payloads.csv"],
    "how-to/add-a-ca": [],
    "how-to/remote-parent": ["", "peer allocation set registry national 10.0.0.0/8\n"
                             "peer child add registry --request child_request.xml "
                             "> parent_response.xml"],
    "how-to/publish-for-others": ["peer repository request registry > publisher_request.xml"],
    "how-to/publish-elsewhere": ["", "peer publisher add --request publisher_request.xml "
                                 "> repository_response.xml"],
    "how-to/ceremony": [f"{OFFLINE_FOLDER}\necho '{OFFLINE_SETTINGS}' >> /etc/hawser/hawser.conf"],
    "how-to/roll-a-key": [],
    "how-to/use-the-api": [],
    "how-to/monitor": [],
    "how-to/restore": [],
    "how-to/upgrade": [],
    "runbooks": [],
    "how-to/redundancy": [],
}


@pytest.fixture(scope="module")
def registry(server):
    server.sh(MEET_PEER)
    return server


def test_no_page_with_commands_is_left_out():
    names = (f"how-to/{path.stem}" for path in DOCS.glob("how-to/*.md"))
    assert {name for name in names if blocks(page(name))} - set(PAGES) == {"how-to/install"}


def test_tutorial_prints_what_it_shows(server):
    follow_tutorial(lambda script: server.sh(script).stdout)


@pytest.mark.parametrize("name", PAGES)
def test_page_works_and_leaves_the_server_healthy(registry, name):
    steps = itertools.zip_longest(PAGES[name], blocks(page(name)), fillvalue="")
    # systemd would refuse so many restarts in so short a time.
    registry.sh(f"{SHELL}systemctl reset-failed\n" + "\n".join(itertools.chain(*steps)))
    eventually(lambda: registry.sh(f"{SHELL}hawser status", check=False).returncode == 0)


def test_prometheus_reaches_every_worker_and_finds_its_rules(registry):
    (configuration,) = blocks(page("how-to/monitor"), "yaml")
    registry.sh(f"test -s {re.search(r'rule_files: .(.*).', configuration)[1]}")
    scraped = registry.sh(SHELL + "\n".join(
        f"curl -sS --fail https://rpki.example.net:{port}/metrics"
        for port in re.findall(r'"127.0.0.1:(\d+)"', configuration))).stdout
    assert set(re.findall(r'worker="[^"]*?(/run/.*?)"', scraped)) == set(
        registry.sh("ls /run/hawser-front/*.sock /run/hawser-worker/*.sock").stdout.split())


def test_second_signer_serves_the_front_and_the_operator(registry):
    registry.sh(f"""{SHELL}systemctl stop hawser-signer; cp alice.xml parent_response.xml
        python3 -m package.guest ask-during true; hawser hsm check""")
