"""Join a user's Dask cluster."""

from __future__ import annotations

import logging
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from efuq.parallel.cluster import Cluster
from modelspec import InputError

if TYPE_CHECKING:
    from distributed import Client

_SECONDS_TO_CONNECT = 5


@contextmanager
def connected(scheduler: str | Client, modules: Collection[str]) -> Iterator[Cluster]:
    """The cluster at an address, or of the user's own client, which is left open."""
    try:
        from distributed import Client
    except ModuleNotFoundError:
        raise InputError(
            "A scheduler needs Dask, of the extra `dask`. Run: pip install 'dask[distributed]'"
        ) from None
    if isinstance(scheduler, Client):
        if scheduler.asynchronous or scheduler.status != "running":
            state = "asynchronous" if scheduler.asynchronous else "not connected"
            raise InputError(f"The Dask Client is {state}. Give a new Client(address).")
        yield Cluster(scheduler, modules)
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
    try:
        yield Cluster(client, modules)
    finally:
        _close(client)


def _close(client: Client) -> None:
    """If the scheduler is lost, Dask logs tracebacks here that would bury our own message."""
    logger = logging.getLogger("distributed.client")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        with suppress(OSError):
            client.close(timeout=_SECONDS_TO_CONNECT)
    finally:
        logger.disabled = was_disabled
