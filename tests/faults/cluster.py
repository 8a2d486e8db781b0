"""Two of everything: a sandbox's nginx and rsyncd before processes that the test runs itself."""

import configparser
import contextlib
import glob
import pwd
import shutil
import signal
from pathlib import Path

from support.clock import Clock
from support.expect import eventually
from support.process import Process, accepts
from support.sandbox import PSQL, Sandbox, run

DAY = 86400
REPOSITORY_SIZE = "200m"
SETTINGS = {"signer.pool_size": 4, "repository.keep_trees": "10s", "rrdp.keep_files": "10s"}
# On a busy machine a healthy part can take longer, so whoever has these must be able to try again.
SHORT_TIMEOUTS = "[database]\ntimeout = 2s\n[signer]\ntimeout = 2s\n"


def _postgres_program(name):
    return max(glob.glob(f"/usr/lib/postgresql/*/bin/{name}"))


class Database(Process):
    def __init__(self, sandbox, name):
        self.folder = sandbox.dir / name
        self.data = self.folder / "data"
        self.env = sandbox.env | {"PGHOST": str(self.folder)}
        self.owner = pwd.getpwnam("postgres")
        super().__init__(
            name, [_postgres_program("postgres"), "-D", self.data, "-k", self.folder,
                   "-c", "synchronous_standby_names=*", "-c", "wal_keep_size=256MB",
                   "-c", "wal_retrieve_retry_interval=200ms"],
            sandbox.dir / "log", lambda: self.sql("SELECT 1", check=False) == "1", signal.SIGINT,
            user=self.owner.pw_uid, group=self.owner.pw_gid, extra_groups=[], cwd="/")

    def sql(self, text, check=True):
        return run([PSQL, "-XqtA", "-c", text], check=check, env=self.env).stdout.strip()

    def start(self):
        if not self.running():  # nobody may have reaped the processes that these name
            (self.data / "postmaster.pid").unlink(missing_ok=True)
            (self.folder / ".s.PGSQL.5432.lock").unlink(missing_ok=True)
        super().start()

    def follow(self, primary):
        """Starts afresh as that server's standby."""
        shutil.rmtree(self.folder, ignore_errors=True)
        run([_postgres_program("pg_basebackup"), "--pgdata", self.data, "--checkpoint=fast",
             "--no-sync", "--no-manifest", "--write-recovery-conf"], env=primary.env)
        run(["chown", "-R", "postgres:", self.folder])
        self.start()


class Cluster(Sandbox):
    """Its clock starts a year ago, so that it can be stepped and end at the true time."""

    def __init__(self, folder):
        self.clock = Clock(folder / "offset", -365 * DAY)
        super().__init__(folder / "hawser", SETTINGS | {"clock.offset_file": self.clock.path}, 2)
        self._cleanup = contextlib.ExitStack()

    def __enter__(self):
        with self._cleanup:
            self._cleanup.callback(self.down)
            self.up()
            for part in "worker", "worker2", "signer", "postgres":
                self.stop(part)
            self._mount_repository()
            self._start_databases()
            self._start_hawser()
            self._cleanup = self._cleanup.pop_all()
        return self

    def __exit__(self, *_):
        self._cleanup.close()

    def _run(self, process):
        self._cleanup.callback(process.stop)
        process.start()
        return process

    def _mount_repository(self):
        self.repository = self.tree.parent
        former = self.repository.rename(self.dir / "former")
        self.repository.mkdir()
        run(["mount", "-t", "tmpfs", "-o", f"size={REPOSITORY_SIZE}", "tmpfs", self.repository])
        self._cleanup.callback(run, ["umount", "--lazy", self.repository])
        run(["cp", "-a", f"{former}/.", self.repository])

    def _start_databases(self):
        self.primary, self.standby = Database(self, "postgres"), Database(self, "standby")
        with (self.primary.data / "pg_ident.conf").open("a") as file:
            file.write("sandbox postgres hawser\n")
        self._run(self.primary)
        self._cleanup.callback(self.standby.stop)
        self.standby.follow(self.primary)
        self.wait_for_standby()

    def wait_for_standby(self):
        """Until it has all that the primary has shown, promoting it could lose commits."""
        position = self.primary.sql("SELECT pg_current_wal_flush_lsn()")
        eventually(lambda: self.primary.sql(
            f"SELECT sync_state = 'sync' AND flush_lsn >= '{position}' FROM pg_stat_replication")
            == "t")

    def _start_hawser(self):
        config = configparser.ConfigParser(interpolation=None)
        config.read(self.env["HAWSER_CONFIG"])
        logs, sockets = self.dir / "log", self.dir / "run"
        remote = sockets / "token.sock"
        self.token = self._run(Process(
            "token", ["p11-kit", "server", "--foreground", "--name", remote,
                      "--provider", config["signer"]["module"], "pkcs11:token=hawser"],
            logs, lambda: accepts(remote), env=self.env))
        (config["signer"]["module"],) = glob.glob("/usr/lib/*/pkcs11/p11-kit-client.so")
        config["database"]["connection"] = (
            f"host={self.primary.folder},{self.standby.folder} user=hawser dbname=hawser")

        self.signers, self.worker_processes = [], []
        for own, other in ("", "2"), ("2", ""):
            config["signer"]["socket"] = f"{sockets}/signer{own}.sock"
            config["signer"]["fallback_socket"] = f"{sockets}/signer{other}.sock"
            config["worker"]["socket"] = f"{sockets}/worker{own}.sock"
            path = self.dir / f"pair{own}.conf"
            with path.open("w") as file:
                config.write(file)
            env = self.env | {"HAWSER_CONFIG": str(path),
                              "P11_KIT_SERVER_ADDRESS": f"unix:path={remote}"}
            for part, processes in ("signer", self.signers), ("worker", self.worker_processes):
                listener = Path(config[part]["socket"])
                processes.append(self._run(Process(
                    part + own, [f"hawser-{part}"], logs,
                    lambda listener=listener: accepts(listener), env=env)))
        shutil.copyfile(self.dir / "pair.conf", self.env["HAWSER_CONFIG"])

    @contextlib.contextmanager
    def short_timeouts(self):
        """Those of the workers and signers. Commands keep the usual ones."""
        usual = {path: path.read_text() for path in self.dir.glob("pair*.conf")}
        processes = self.signers + self.worker_processes
        for path, text in usual.items():
            path.write_text(text + SHORT_TIMEOUTS)
        for process in processes:
            assert process.stop() == 0
            process.start()
        yield
        for path, text in usual.items():
            path.write_text(text)
        for process in processes:
            process.stop()  # a signer has only its short timeout for this
            process.start()

    def sql(self, text):
        return self.primary.sql(text)
