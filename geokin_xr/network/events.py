"""Tables of documented events, and which of their rows concern each station."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from geokin_xr.errors import InputError, check_choice, warn
from geokin_xr.kernels.types import Array, Step
from geokin_xr.network.axis import to_mjd
from geokin_xr.network.codes import match_codes

KINDS = ("antenna", "receiver", "earthquake", "other")
_DEFAULT_KINDS = ("antenna", "earthquake", "other")


def chosen_kinds(kinds: str | Sequence[str] | None) -> tuple[str, ...]:
    if kinds is None:
        return _DEFAULT_KINDS
    if isinstance(kinds, str):
        return KINDS if kinds == "all" else chosen_kinds([kinds])
    if not np.iterable(kinds):
        raise InputError(f"kinds must be 'all' or some of {', '.join(KINDS)}, not {kinds!r}")
    for kind in kinds:
        check_choice("each of kinds", kind, KINDS)
    return tuple(kind for kind in KINDS if kind in kinds)


def events_by_station(
    table: pd.DataFrame, stations: Sequence[str], kinds: Sequence[str]
) -> list[tuple[Array, Array]]:
    """The fractional MJDs and step flags of each station's events, from a `read_steps` table."""
    rows = table.groupby("station").indices
    matches = match_codes(stations, rows)
    if len(table) and not any(matches):
        warn(
            f"no station of the step table ({_some(list(rows))}) is in the network "
            f"({_some(stations)}), so no step was added"
        )
    mjd, wanted = to_mjd(table["time"].to_numpy()), table["kind"].isin(kinds).to_numpy()
    earthquake = (table["kind"] == "earthquake").to_numpy()
    # Equipment is swapped between daily files, but an earthquake at 00:00 has only a date.
    mjd = np.where(earthquake & (mjd % 1 == 0), mjd + 0.5, mjd)
    flags = np.where(earthquake, Step.EARTHQUAKE.value, Step.DOCUMENTED.value)
    events = []
    for codes in matches:
        own = np.array([row for code in codes for row in rows[code] if wanted[row]], dtype=int)
        events.append((mjd[own], flags[own]))
    return events


def _some(codes: Sequence[str]) -> str:
    return ", ".join(codes[:3]) + (", …" if len(codes) > 3 else "")
