"""Progress bars for long loops. They are off unless a command turns them on."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")

_shown = ContextVar("progress_shown", default=False)


@contextmanager
def show_progress() -> Iterator[None]:
    """Let `track` draw its bars, if standard error is a terminal."""
    token = _shown.set(True)
    try:
        yield
    finally:
        _shown.reset(token)


def track(items: Iterable[Item], description: str, total: int | None = None) -> Iterable[Item]:
    """The items, counted on a bar when progress is shown."""
    if not _shown.get():
        return items
    from tqdm import tqdm

    return tqdm(items, desc=description, total=total, leave=False, disable=None)
