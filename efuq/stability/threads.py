"""Keep BLAS to one thread."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_controller = cache(ThreadpoolController)


@contextmanager
def one_thread() -> Iterator[None]:
    """On small matrices threads gain nothing, and on a busy machine they wait for each other."""
    with _controller().limit(limits=1, user_api="blas"):
        yield
