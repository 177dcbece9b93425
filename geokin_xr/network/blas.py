"""Keeps BLAS to one thread while kernels run, since dask already gives each core a chunk."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

_lock = threading.Lock()
_limit = ExitStack()
_users = 0


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """The limit is the whole process's, so the first thread in sets it and the last one lifts it."""
    global _users
    with _lock:
        if not _users:
            # Not as a context: the thread that lifts the limit may be another.
            _limit.callback(_controller().limit(limits=1, user_api="blas").restore_original_limits)
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _limit.close()


@cache
def _controller() -> Any:
    import scipy.linalg  # noqa: F401 (it has a BLAS of its own, which must be loaded to be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
