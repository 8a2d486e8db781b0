"""up, down, start and stop."""

from . import config, hawser
from .home import Home
from .nginx import Nginx
from .part import Part
from .postgres import Postgres
from .rsyncd import Rsyncd
from .system import Failure


def parts(home: Home) -> list[Part]:
    """In the order in which they start."""
    return [Postgres(home), hawser.Signer(home), *hawser.workers(home), Nginx(home), Rsyncd(home)]


def _stop_all(home: Home) -> None:
    for part in reversed(parts(home)):
        part.stop()


def _settle_paths(home: Home) -> None:
    old, new = home.state.base, home.choose_base()
    if new != old:
        _stop_all(home)
        home.state.base = new
        if home.state.complete:
            config.move(home, old)
        home.save()


def _set_workers(home: Home, count: int) -> None:
    if count != home.state.workers:
        for part in Nginx(home), *hawser.workers(home)[count:]:
            part.stop()
        home.state.workers = count
        home.save()


def _create(home: Home, settings: config.Settings, workers: int) -> None:
    """Nobody has used a sandbox whose first start failed, so the next one begins again."""
    _stop_all(home)
    home.state.ports.clear()
    _set_workers(home, workers)
    _settle_paths(home)
    config.change(home, {**config.defaults(home), **settings}, anew=True)
    for part in parts(home):
        part.create()
    postgres = Postgres(home)
    hawser.Signer(home).start()
    postgres.start()
    postgres.create_database()
    hawser.create_authorities(home)
    hawser.command(home, "publish")
    for part in parts(home):
        part.start()
    home.write_env()
    home.state.complete = True
    home.save()


def _resume(home: Home, settings: config.Settings, workers: int) -> None:
    _settle_paths(home)
    if settings:
        config.change(home, settings)
    _set_workers(home, workers)
    home.write_env()
    was_down = not any(part.daemon.running() for part in parts(home))
    for part in parts(home):
        part.start()
    if was_down:  # manifests may have expired meanwhile
        hawser.command(home, "publish")


def up(home: Home, settings: config.Settings, workers: int | None) -> None:
    if home.state.complete:
        _resume(home, settings, workers or home.state.workers)
        return
    try:
        _create(home, settings, workers or 1)
    except BaseException:
        down(home)
        raise


def down(home: Home) -> None:
    _stop_all(home)
    home.remove_alias()


def _named(home: Home, name: str) -> Part:
    if not home.state.complete:
        raise Failure(f"the first start in {home.folder} did not finish; run up again")
    known = {part.name: part for part in parts(home)}
    if name not in known:
        raise Failure(f"there is no part {name}; this sandbox has {', '.join(known)}")
    return known[name]


def start(home: Home, name: str) -> None:
    part = _named(home, name)
    _settle_paths(home)
    home.write_env()
    part.start()


def stop(home: Home, name: str) -> None:
    _named(home, name).stop()
