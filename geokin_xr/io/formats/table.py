"""Users' own tables of displacements, X, Y, Z, or longitude, latitude and height."""

from pathlib import Path

import numpy as np

from geokin_xr.io.cells import is_missing
from geokin_xr.io.headings import MM_PER_UNIT, ROLES, stated_unit
from geokin_xr.io.record import (
    ReadOptions,
    Record,
    apply_open_units,
    cartesian_record,
    scatter_doubt,
    station_from_name,
)
from geokin_xr.io.table import Table, table_from_text
from geokin_xr.io.table_times import row_times
from geokin_xr.kernels.geodesy import to_cartesian
from geokin_xr.kernels.types import Array
from geokin_xr.network.codes import normal_code
from geokin_xr.network.schema import COMPONENTS
from geokin_xr.network.stations import SAME_SITE_KM, distance_km

NAMES = ("table",)
SERIES_ROLES = tuple(role for role in ROLES if role not in ("kind", "note"))

_REMEDY = 'Name them with columns=, such as columns=["time", "east", "north", "up"]'

Groups = dict[str, Array]  # each station's rows


def recognise(path: Path, text: str) -> bool:
    return False


def read(path: Path, text: str, options: ReadOptions) -> list[Record]:
    table = table_from_text(path, text, SERIES_ROLES, options.columns)
    return table_records(table, station_from_name(path), options)


def table_records(
    table: Table, station: str | None, options: ReadOptions, usual_units: str | None = None
) -> list[Record]:
    """`station` stands in for a station column, and `usual_units` for `units=`."""
    if not any(role in table for role in (*COMPONENTS, "x", "lon")):
        raise table.lacks("the coordinates, so this is no known format or table", _REMEDY)
    if not table.lines:
        raise table.error("the table has no rows of data")
    codes = _station_codes(table, station)
    order = np.argsort(codes, kind="stable")
    names, starts = np.unique(codes[order], return_index=True)
    groups = dict(zip(names.tolist(), np.split(order, starts[1:]), strict=True))
    day = row_times(table, options.dayfirst, daily_for=codes)
    if "north" in table or "east" in table or not ("x" in table or "lon" in table):
        return _displacements(table, groups, day, options.units, usual_units)
    if "x" in table:
        return _cartesian(table, groups, day, options.units)
    if "up" in table and "up" in table.from_user:
        return _displacements(table, groups, day, options.units, usual_units)
    return _geodetic(table, groups, day, options.units)


def _station_codes(table: Table, default: str | None) -> Array:
    if default is None:
        table.require("station")
    cells = table.texts("station") if "station" in table else []
    named = [k for k, cell in enumerate(cells) if cell and (cell.isalnum() or not is_missing(cell))]
    codes = {normal_code(cells[k]) for k in named}
    if len(codes) <= 1 and (codes or default):
        return np.full(len(table.lines), codes.pop() if codes else normal_code(default))
    if len(named) < len(cells):
        raise table.error("the station is missing", min(set(range(len(cells))) - set(named)))
    return np.array([normal_code(cell) for cell in cells])


def _displacements(
    table: Table, groups: Groups, day: Array, units: str | None, usual_units: str | None
) -> list[Record]:
    roles = {name: name for name in COMPONENTS if name in table}
    if "up" not in roles and "height" in table and _varies(table.numbers("height"), groups):
        roles["up"] = "height"
    for first, second in (("north", "east"), ("east", "north")):
        unknown = [h for k, h in enumerate(table.header) if h and k not in table.roles.values()]
        if first in roles and second not in roles and unknown and not table.from_user:
            raise table.lacks(f"the {second} column", _REMEDY)
    stated = {name: table.mm_per_unit(role) for name, role in roles.items()}
    scales = {scale for scale in stated.values() if scale}
    if len(scales) > 1 and None in stated.values():
        raise table.error(
            "some components state no unit, and the others differ; add it to their headings"
        )
    common = min(scales) if scales else MM_PER_UNIT.get(stated_unit(table.titles) or "")
    if units and not scales:
        common = None
    values, sigma = {}, {}
    for name, role in roles.items():
        scale = stated[name] or common or 1.0
        values[name] = table.numbers(role) * scale
        if f"{role}_sigma" in table:
            own = table.mm_per_unit(f"{role}_sigma")
            # Without a stated unit the whole record is scaled below.
            own = own and own / (1.0 if common else MM_PER_UNIT[units or "mm"])
            sigma[name] = table.numbers(f"{role}_sigma") * (own or scale)
    places = _positions(table, groups, "height" not in roles.values())
    records = []
    for station, rows in groups.items():
        own_values, own_sigma = (
            {name: v[rows] for name, v in part.items()} for part in (values, sigma)
        )
        record = Record(station, day[rows], own_values, own_sigma, places[station])
        if common is None:
            apply_open_units(table.source, record, units or usual_units, "mm")
            if not (units or usual_units):
                record.notes.append("no units are stated, so mm are assumed; units= settles it")
        elif units and scales != {MM_PER_UNIT[units]}:
            record.notes.append(f"the units in the header are used, and not units={units!r}")
        elif doubt := scatter_doubt(record):
            record.notes.append(f"in the units that it states, {doubt}")
        records.append(record)
    return records


def _varies(values: Array, groups: Groups) -> bool:
    return any(
        len(np.unique(values[rows][np.isfinite(values[rows])])) > 1 for rows in groups.values()
    )


def _positions(
    table: Table, groups: Groups, with_height: bool
) -> dict[str, tuple[float, float, float]]:
    """From the first row of each station that has one."""
    blank = np.full(len(table.lines), np.nan)
    lon, lat = (
        table.degrees(role) if "lon" in table and "lat" in table else blank
        for role in ("lon", "lat")
    )
    height = table.heights() if with_height else blank
    places = {}
    for station, rows in groups.items():
        known = rows[np.isfinite(lon[rows] + lat[rows])]
        first = known[0] if len(known) else rows[0]
        far = known[distance_km(lon[first], lat[first], lon[known], lat[known]) > SAME_SITE_KM]
        if len(far):
            cause = f"{station} is at a place far from the one on line {table.lines[first]}"
            raise table.error(
                f"{cause}. If lon and lat are displacements, say so with columns=", far[0]
            )
        places[station] = (lon[first], lat[first], height[first])
    return places


def _cartesian(table: Table, groups: Groups, day: Array, units: str | None) -> list[Record]:
    if not ("y" in table and "z" in table):
        raise table.lacks("all of x, y and z", _REMEDY)

    def metres(role: str) -> Array:
        return table.numbers(role) * (table.mm_per_unit(role) or MM_PER_UNIT[units or "m"]) / 1000

    xyz, covariance = np.column_stack([metres(axis) for axis in "xyz"]), None
    if all(f"{axis}_sigma" in table for axis in "xyz"):
        covariance = np.column_stack([metres(f"{axis}_sigma") ** 2 for axis in "xyz"])[
            ..., None
        ] * np.eye(3)
    return [
        cartesian_record(
            table.source,
            station,
            day[rows],
            xyz[rows],
            None if covariance is None else covariance[rows],
        )
        for station, rows in groups.items()
    ]


def _geodetic(table: Table, groups: Groups, day: Array, units: str | None) -> list[Record]:
    if "lat" not in table:
        raise table.lacks("both longitude and latitude", _REMEDY)
    if any(table.heading(role) and "mm" in table.heading(role).lower() for role in ("lon", "lat")):
        raise table.error(
            "lon and lat are in mm, so they are no position; name them east and north with columns="
        )
    lon, lat = table.degrees("lon"), table.degrees("lat")
    _positions(table, groups, False)
    role = next((role for role in ("height", "up") if role in table), None)
    scale = (table.mm_per_unit(role) or MM_PER_UNIT[units or "m"]) / 1000 if role else 0
    height = table.numbers(role) * scale if role else np.full(len(lon), np.nan)
    records = []
    for station, rows in groups.items():
        known = np.isfinite(height[rows])
        # A missing height need not cost the horizontal position.
        filled = np.where(
            known, height[rows], np.median(height[rows][known]) if known.any() else 0.0
        )
        record = cartesian_record(
            table.source, station, day[rows], to_cartesian(lon[rows], lat[rows], filled)
        )
        record.values["up"][~known] = np.nan
        if not known.any():
            del record.values["up"]
            record.position = (*record.position[:2], np.nan)
        if doubt := scatter_doubt(record):
            record.notes.append(f"as degrees and a height, {doubt}; check columns= and units=")
        records.append(record)
    return records
