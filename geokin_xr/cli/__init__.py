"""The `geokin` command."""

import signal
import sys
import threading
import warnings
from collections.abc import Sequence
from typing import Any

from geokin_xr.cli.arguments import build_parser, in_flags
from geokin_xr.errors import GeokinWarning, InputError
from geokin_xr.progress import show_progress

_INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    arguments = build_parser().parse_args(argv)
    from geokin_xr.cli.commands import COMMANDS

    if threading.current_thread() is threading.main_thread():
        # A batch system's SIGTERM then clears up unfinished files as Ctrl-C does.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with warnings.catch_warnings(action="default", category=GeokinWarning), show_progress():
            warnings.showwarning = _show_warning
            COMMANDS[arguments.command](arguments)
    except InputError as error:
        _say("error", error)
    except OSError as error:
        _say("error", f"{error.filename}: {error.strerror}" if error.filename else error)
    except KeyboardInterrupt:
        _say("stopped", "earlier results are as they were")
        return _INTERRUPTED
    else:
        return 0
    return 1


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    _say("warning", message)


def _say(kind: str, message: object) -> None:
    print(f"geokin: {kind}: {in_flags(' '.join(str(message).splitlines()))}", file=sys.stderr)
