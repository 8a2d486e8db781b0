"""What every part of a sandbox can do."""

import abc
import signal
from typing import Any

from .home import Home
from .process import Daemon
from .system import PATIENCE, Command, Failure, wait_until


class Part(abc.ABC):
    stop_signal = signal.SIGTERM

    def __init__(self, home: Home, name: str) -> None:
        self.home = home
        self.name = name
        self.daemon = Daemon(name, home.run, home.log)

    def create(self) -> None:
        """Makes the part's lasting data. Only the first start calls it."""

    @abc.abstractmethod
    def launch(self) -> None:
        """Writes the part's configuration and calls spawn()."""

    @abc.abstractmethod
    def serving(self) -> bool:
        """Whether it answers now."""

    def spawn(self, command: Command, **options: Any) -> None:
        self.daemon.start(command, env=self.home.environment(), **options)

    def start(self) -> None:
        """Returns once the part serves, whether or not it was running."""
        if self.daemon.running() and self._settles():
            return
        self.stop()
        self.launch()
        if not self._settles():
            raise self._failure("stopped as it started")

    def _settles(self) -> bool:
        """True once it serves, and false if it ends instead."""
        if not wait_until(lambda: not self.daemon.running() or self.serving()):
            raise self._failure(f"does not answer after {PATIENCE} seconds")
        return self.daemon.running()

    def _failure(self, what: str) -> Failure:
        return Failure(f"{self.name} {what}; {self.daemon.log} ends:\n{self.daemon.last_words()}")

    def stop(self) -> None:
        self.daemon.stop(self.stop_signal)
