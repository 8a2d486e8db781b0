"""A throw-away Debian under systemd-nspawn. It writes to memory, and has only loopback."""

import subprocess
from pathlib import Path

from support.expect import eventually
from support.sandbox import run

TESTS = Path(__file__).resolve().parents[1]
ENVIRONMENT = {
    "PATH": "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin",
    "HOME": "/root",
    "LANG": "C.UTF-8",
    "DEBIAN_FRONTEND": "noninteractive",
    "PYTHONPATH": "/opt/tests",
    "PYTHONDONTWRITEBYTECODE": "1",
}


class Machine:
    """`root` is its file system. It sees nothing of the checkout but tests/, as /opt/tests."""

    def __init__(self, base, folder):
        self.root = folder / "root"
        self.console = folder / "console.log"
        for name in ("root", "upper", "work"):
            (folder / name).mkdir()
        run(["mount", "-t", "overlay", "overlay", self.root, "-o",
             f"lowerdir=.,upperdir={folder}/upper,workdir={folder}/work"], cwd=base)
        (self.root / "etc/hostname").write_text("rpki\n")
        (self.root / "etc/hosts").write_text("127.0.0.1 localhost rpki rpki.example.net\n")

    def __enter__(self):
        self._boot()
        return self

    def __exit__(self, *_):
        run(["kill", "-KILL", self._init], check=False)
        self._nspawn.wait()

    def reboot(self):
        self._nspawn.terminate()  # asks for an orderly shutdown
        assert self._nspawn.wait() == 0, self.console.read_text()
        self._boot()

    def _boot(self):
        with self.console.open("w") as console:
            self._nspawn = subprocess.Popen(
                ["systemd-nspawn", "--boot", f"--directory={self.root}", "--private-network",
                 "--register=no", "--keep-unit", "--link-journal=no", "--resolv-conf=off",
                 "--console=read-only", f"--bind-ro={TESTS}:/opt/tests"],
                stdin=subprocess.DEVNULL, stdout=console, stderr=console)
        self._init = eventually(self._find_init)
        eventually(lambda: self.sh("systemctl is-system-running --wait", check=False).stdout.strip()
                   in ("running", "degraded"))

    def _find_init(self):
        assert self._nspawn.poll() is None, self.console.read_text()
        return run(["pgrep", "--parent", self._nspawn.pid, "--exact", "systemd"],
                   check=False).stdout.strip()

    def command(self, script):
        return ["nsenter", "--all", f"--target={self._init}", "bash", "-euo", "pipefail", "-c",
                f"cd /root\n{script}"]

    def sh(self, script, check=True):
        """Runs as root, in /root. A failure comes with the end of the journal."""
        result = run(self.command(script), check=False, env=ENVIRONMENT)
        if check and result.returncode != 0:
            journal = run(self.command("journalctl --lines=40"), check=False, env=ENVIRONMENT)
            raise AssertionError(f"status {result.returncode}:\n{result.stdout[-3000:]}"
                                 f"{result.stderr[-3000:]}{journal.stdout}")
        return result

    def show(self, unit, name):
        return self.sh(f"systemctl show --value --property={name} {unit}").stdout.strip()
