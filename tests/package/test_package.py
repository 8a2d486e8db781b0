"""The package under systemd, in the order of its life: install, work, restart, remove."""

import json
import re
import shlex
import shutil

import pytest

from support.expect import eventually
from support.manual import blocks, page

WORKERS = ["hawser-worker@1", "hawser-worker@2", "hawser-front@1", "hawser-front@2"]
UNITS = ["hawser-signer", *WORKERS]
HAWSER = "sudo -u hawser hawser"
CURL = "curl --silent --show-error --cacert certificate.pem"


def healthy(server):
    return server.sh(f"{HAWSER} status", check=False).returncode == 0


def test_package_starts_and_enables_nothing(server):
    assert server.as_installed == ""


def test_manual_leads_to_a_healthy_server(server):
    eventually(lambda: healthy(server))
    for unit, user in zip(UNITS, ["hawser-signer"] + ["hawser"] * 2 + ["hawser-front"] * 2):
        pid = server.show(unit, "MainPID")
        status = dict(re.findall(r"(\w+):\t(\S+)", server.sh(f"cat /proc/{pid}/status").stdout))
        assert status["Uid"] == server.sh(f"id -u {user}").stdout.strip()
        assert (status["Seccomp"], status["NoNewPrivs"], int(status["CapBnd"], 16)) == ("2", "1", 0)
        assert server.show(unit, "NRestarts") == "0"
    assert "hawser by sudo from root" in server.sh(f"{HAWSER} audit list").stdout


def test_first_child_is_certified_and_validated(server):
    printed = server.sh("python3 -m package.guest certify").stdout
    routes = re.findall("valid routes: (.*)", printed)
    assert routes == ["AS64496 may originate 192.0.2.0/24", "none"]
    assert " front " in server.sh("cat /var/lib/hawser-signer/journal").stdout
    server.sh(f"{HAWSER} audit verify")


def test_upkeep_publishes_under_its_unit_and_nginx_serves_it(server):
    def notification():
        return server.sh(f"{CURL} --fail https://rpki.example.net/rrdp/notification.xml").stdout

    before = notification()
    token = server.sh(f"{HAWSER} token create test --role admin").stdout.strip()
    api = f"{CURL} --oauth2-bearer {shlex.quote(token)} https://rpki.example.net"
    server.sh(f"""{api}:8443/api/v1/cas/ta/allocations/registry --fail -X PUT \
        --json '{{"resources": "AS0-AS4294967294, 0.0.0.0/0, ::/0"}}'""")
    assert server.sh(f"{api}/api/v1/cas").stdout == "there is no such route\n"
    eventually(lambda: notification() != before)
    snapshot = re.search(r'<snapshot uri="(.*?)"', notification())[1]
    assert "<publish " in server.sh(f"{CURL} --fail {snapshot}").stdout


def test_console_is_on_the_operators_listener_alone(server):
    page = (server.root / "usr/share/hawser/console/index.html").read_text()
    assert server.sh(f"{CURL} https://rpki.example.net:8443/console/").stdout == page
    assert server.sh(f"{CURL} https://rpki.example.net/console/").stdout != page


@pytest.mark.parametrize("test, path, allowed", [
    ("-w", "/run/hawser/signer.sock", {"hawser", "hawser-signer"}),
    ("-w", "/run/hawser-signer/front.sock", {"hawser-front", "hawser-signer"}),
    ("-w", "/run/hawser-worker/1.sock", {"hawser", "www-data"}),
    ("-w", "/run/hawser-front/1.sock", {"hawser-front", "www-data"}),
    ("-w", "/var/lib/hawser/repository", {"hawser"}),
    ("-r", "/var/lib/hawser-signer/journal", {"hawser", "hawser-signer"}),
    ("-w", "/var/lib/hawser-signer/journal", {"hawser-signer"}),
    ("-r", "/var/lib/hawser-signer/tokens", {"hawser-signer"}),
    ("-r", "/etc/hawser/pin", set()),
    ("-r", "/etc/hawser/tls/key.pem", set()),
])
def test_who_has_access(server, test, path, allowed):
    printed = server.sh(f"""test -e {path}
        for user in hawser hawser-front hawser-signer www-data; do
            if runuser -u $user -- test {test} {path}; then echo $user; fi
        done""").stdout
    assert set(printed.split()) == allowed


def test_front_has_only_its_own_database_rights(server):
    psql = "sudo -u hawser-front psql --dbname=hawser"
    assert "Peer authentication failed" in server.sh(f"{psql} -U hawser -c ''", check=False).stderr
    deleted = server.sh(f"{psql} -c 'DELETE FROM allocation'", check=False)
    assert "permission denied" in deleted.stderr


@pytest.mark.parametrize("unit, most", [
    ("hawser-signer", 0.9), ("hawser-front@1", 0.9), ("hawser-worker@1", 1.5)])
def test_systemd_finds_the_unit_sound_and_hardened(server, unit, most):
    verified = server.sh(f"systemd-analyze verify --man=no {unit}.service")
    assert verified.stdout + verified.stderr == ""
    path = server.show(unit, "FragmentPath")
    report = server.sh(f"systemd-analyze security --offline=yes {path}").stdout
    assert float(re.search(r"Overall exposure level .*: ([\d.]+)", report)[1]) <= most, report


@pytest.mark.parametrize("unit, writable, has_network", [
    ("hawser-signer", {"/run/hawser", "/run/hawser-signer", "/var/lib/hawser-signer"}, False),
    ("hawser-front@1", {"/run/hawser-front"}, False),
    ("hawser-worker@1", {"/run/hawser-worker", "/var/lib/hawser"}, True),
])
def test_confinement_is_in_force(server, unit, writable, has_network):
    """In a container, systemd goes on without a namespace that it cannot set up."""
    pid = server.show(unit, "MainPID")
    table = server.sh(f"cat /proc/{pid}/mountinfo").stdout
    mounts = dict(re.findall(r"^(?:\S+ ){4}(\S+) (r[ow])", table, re.MULTILINE))
    assert mounts["/"] == "ro"
    assert {path for path, mode in mounts.items()
            if mode == "rw" and "/hawser" in path and "/credentials/" not in path} == writable
    ours, its = server.sh(f"readlink /proc/1/ns/net /proc/{pid}/ns/net").stdout.split()
    assert (ours == its) == has_network


def test_restarting_one_front_at_a_time_drops_no_request(server):
    before = [server.show(unit, "MainPID") for unit in WORKERS[2:]]
    command = "systemctl restart hawser-front@1; systemctl restart hawser-front@2"
    server.sh(f"python3 -m package.guest ask-during '{command}'")
    assert not {server.show(unit, "MainPID") for unit in WORKERS[2:]} & {"0", *before}


def test_refused_pin_is_not_tried_again(server):
    server.sh("mv /etc/hawser/pin pin; echo wrong > /etc/hawser/pin; systemctl reset-failed")
    assert server.sh("systemctl restart hawser-signer", check=False).returncode != 0
    attempt = server.show("hawser-signer", "InvocationID")
    server.sh("systemctl restart hawser-worker@1 hawser-front@1")
    assert [server.show("hawser-signer", name) for name in (
        "ExecMainStatus", "SubState", "InvocationID")] == ["77", "failed", attempt]
    server.sh("mv pin /etc/hawser/pin; systemctl start hawser-signer")
    assert healthy(server)


def test_manual_gives_the_front_a_database_over_tcp(server):
    (drop_in,) = blocks(page("how-to/install"), "ini")
    server.sh("""sudo -u postgres psql -c "ALTER ROLE \\"hawser-front\\" PASSWORD 'secret'"
        sed -i.local 's/^connection = /&host=127.0.0.1 password=secret /' /etc/hawser/front.conf
        mkdir /etc/systemd/system/hawser-front@.service.d; systemctl stop hawser-front@2""")
    (server.root / "etc/systemd/system/hawser-front@.service.d/network.conf").write_text(
        drop_in.replace("192.0.2.10", "127.0.0.1"))
    server.sh("systemctl daemon-reload; systemctl reset-failed; systemctl restart hawser-front@1")
    server.sh("python3 -m package.guest ask-during true")
    server.sh("""mv /etc/hawser/front.conf.local /etc/hawser/front.conf
        rm -r /etc/systemd/system/hawser-front@.service.d; systemctl daemon-reload""")


def test_everything_returns_after_a_reboot(server):
    server.reboot()
    eventually(lambda: healthy(server))
    eventually(lambda: {server.show(unit, "ActiveState") for unit in UNITS} == {"active"})
    server.sh("python3 -m package.guest ask-during true")


def complete(server, line):
    return server.sh(f"""set +eu; . /usr/share/bash-completion/bash_completion
        __load_completion hawser
        COMP_LINE={shlex.quote(line)}; COMP_POINT=${{#COMP_LINE}}
        COMP_WORDS=({shlex.join(line.split(" "))}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1))
        _hawser; echo "${{COMPREPLY[@]}}" """).stdout.split()


@pytest.mark.parametrize("line, offered", [
    ("hawser chi", ["child"]),
    ("hawser database ", ["grant", "init", "migrate"]),
    ("hawser --config status --json database m", ["migrate"]),
    ("hawser child add registry --ha", ["--handle"]),
    ("hawser child add registry --request child_r", ["child_request.xml"]),
    ("hawser child add registry --handle child_r", []),
    ("hawser offline import child_r", []),
    ("hawser offline import --json root child_r", ["child_request.xml"]),
])
def test_completion(server, line, offered):
    assert complete(server, line) == offered


def test_every_command_is_in_the_man_page(server):
    listing = server.sh("hawser --help").stdout.split("\n\n")[1]
    commands = re.findall(r"^  (\S+(?: \S+)*)  ", listing, re.MULTILINE)
    page = server.sh("zcat /usr/share/man/man1/hawser.1.gz").stdout.replace("\\-", "-")
    assert len(commands) == len(listing.splitlines()) - 1
    assert [each for each in commands if not re.search(rf"^\.SS {each}\b", page, re.M)] == []
    assert set(complete(server, "hawser ")) == {each.split()[0] for each in commands}


def runs_the_demo(machine):
    assert "AS64496 may originate 192.0.2.0/24" in machine.sh("python3 /opt/tests/demo.py").stdout


def test_package_runs_the_demo(server):
    runs_the_demo(server)


def test_reinstalling_leaves_the_units_running(server):
    before = [server.show(unit, "MainPID") for unit in UNITS]
    server.sh("dpkg --install hawser_*.deb")
    assert [server.show(unit, "MainPID") for unit in UNITS] == before
    assert json.loads(server.sh(f"{HAWSER} status --json").stdout)["healthy"]


def test_purge_stops_the_units_and_keeps_the_keys(server):
    kept = "find /var/lib/hawser-signer /etc/hawser/pin -type f | sort"
    before = server.sh(kept).stdout
    server.sh("dpkg --purge hawser")
    assert server.sh("pgrep ^hawser", check=False).returncode == 1
    assert server.sh("find /etc/systemd/system /usr -name '*hawser*'").stdout == ""
    assert server.sh(kept).stdout == before and ".object" in before


def test_lintian_has_nothing_to_say(background):
    result = background["lintian"].result()
    assert (result.returncode, result.stdout) == (0, ""), result.stdout + result.stderr


def test_install_from_a_clone_runs_the_demo(background, new_machine):
    if "clone" not in background:
        pytest.skip("this source is not a git checkout")
    machine = new_machine()
    shutil.copytree(background["clone"].result(), machine.root, dirs_exist_ok=True)
    with machine:
        assert machine.sh("command -v hawser").stdout == "/usr/local/bin/hawser\n"
        machine.sh("systemd-sysusers; systemd-tmpfiles --create; test -d /run/hawser-front\n"
                   f"systemd-analyze verify --man=no {'.service '.join(UNITS)}.service")
        runs_the_demo(machine)
