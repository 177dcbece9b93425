"""Keeps BLAS to one thread while kernels run, since dask already gives each core a chunk."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

_holder = threading.Lock()


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """The limit is the whole process's, and only the thread that set it can lift it.

    So one thread at a time holds it. When its chunk ends, the next chunk to start takes over.
    """
    if not _holder.acquire(blocking=False):
        yield
        return
    try:
        with _controller().limit(limits=1, user_api="blas"):
            yield
    finally:
        _holder.release()


@cache
def _controller() -> Any:
    import scipy.linalg  # noqa: F401 (it has a BLAS of its own, which must be loaded to be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
