"""Sandboxes that start as a copy, since making keys in a token takes seconds."""

import fcntl
import itertools
import shutil

from .sandbox import Sandbox, run

# These leave no trace in what a first start makes.
NEUTRAL = ("worker.", "client.", "brake.", "parent.", "publication.", "repository.interval",
           "repository.keep_trees", "service.certificate_allowance", "service.requests_per_minute",
           "signer.pool_size", "signer.timeout")


def can_copy(settings):
    return all(name.startswith(NEUTRAL) for name in settings)


class Copy(Sandbox):
    """Certificates name a sandbox's ports, so each template has one running copy at a time."""

    def __init__(self, templates, *arguments, **options):
        super().__init__(*arguments, **options)
        self._templates = templates

    def _take_template(self):
        for number in itertools.count():
            self._lock = (self._templates / f"{number}.lock").open("w")
            try:
                fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                return self._templates / str(number)
            except BlockingIOError:
                self._lock.close()

    def __enter__(self):
        template = self._take_template()
        if not (template / "env").exists():
            Sandbox(template).up().down()
            shutil.rmtree(template / "log")
        run(["cp", "-aT", template, self.dir])
        try:
            return self.up()
        except AssertionError as error:
            self.down()
            if "cannot have port" not in str(error):
                raise
        shutil.rmtree(self.dir)  # another sandbox chose the port while it was free
        return self.up()

    def __exit__(self, *_):
        with self._lock:
            self.down()
