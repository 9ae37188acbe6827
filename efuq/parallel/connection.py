"""Join a user's Dask cluster, and make sure that its workers compute what we would."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from efuq.core.errors import ComputationError
from modelspec import InputError

if TYPE_CHECKING:
    from distributed import Client

_SECONDS_TO_CONNECT = 5
_SECONDS_FOR_A_WORKER = 60


@contextmanager
def connected(scheduler: str | Client) -> Iterator[Client]:
    """A client with at least one worker, all of our version. The user's own is left open."""
    try:
        from distributed import Client
    except ModuleNotFoundError:
        raise InputError(
            "A scheduler needs Dask. Install efuq with its extra: pip install '.[dask]'."
        ) from None
    if isinstance(scheduler, Client):
        _check_workers(scheduler)
        yield scheduler
        return
    if not isinstance(scheduler, str):
        raise InputError(f"{scheduler!r} is no scheduler. Give its address, or a Dask Client.")
    try:
        client = Client(scheduler, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {scheduler!r} ({error}). Start one with `dask "
            "scheduler`, and give the address that it prints, such as tcp://127.0.0.1:8786."
        ) from None
    with client:
        _check_workers(client)
        yield client


def _check_workers(client: Client) -> None:
    try:
        client.wait_for_workers(1, timeout=_SECONDS_FOR_A_WORKER)
    except TimeoutError:
        raise ComputationError(
            f"The scheduler has had no worker for {_SECONDS_FOR_A_WORKER} s. Start one with "
            "`dask worker ADDRESS`, or wait for the queued jobs."
        ) from None

    # Defined here so that it travels by value, and runs on a worker that lacks efuq too.
    def versions() -> dict[str, Any]:
        import sys
        from importlib import import_module

        found: dict[str, Any] = {"Python": sys.version_info[:2]}
        for name in ("efuq", "sympy", "numpy"):
            try:
                found[name] = import_module(name).__version__
            except ImportError:
                found[name] = "none"
        return found

    ours = versions()
    for address, theirs in client.run(versions).items():
        for name, version in ours.items():
            if theirs[name] != version and tuple(theirs[name]) != version:
                raise InputError(
                    f"Worker {address} has {name} {_shown(theirs[name])}, but this process has "
                    f"{_shown(version)}. Install the same versions on every machine."
                )


def _shown(version: object) -> str:
    return ".".join(map(str, version)) if isinstance(version, tuple | list) else str(version)
