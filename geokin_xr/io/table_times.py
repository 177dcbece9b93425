"""The times of a table's rows, from whichever columns hold them."""

import numpy as np

from geokin_xr.io.cells import is_missing, is_number
from geokin_xr.io.dates import (
    calendar_decimal_mjd,
    check_range,
    decimal_year_days,
    new_year_mjd,
    parse_dates,
)
from geokin_xr.io.table import Table
from geokin_xr.kernels.types import Array
from geokin_xr.network.axis import middle_mjd, to_mjd

TIME_ROLES = (
    "time",
    "date",
    "decimal_year",
    "mjd",
    "year",
    "month",
    "day",
    "doy",
    "week",
    "weekday",
)

_JULIAN_DAY_OF_MJD_ZERO = 2_400_000.5
_EXCEL_SERIALS_END = 48_000  # 2031 as a spreadsheet's date, and 1990 as an MJD


def row_times(table: Table, dayfirst: bool | None, daily_for: Array | None = None) -> Array:
    """Fractional MJDs. With `daily_for`, the rows' stations, decimal years become whole days."""
    roles = set(table.roles)
    # What the user named comes first; otherwise the most exact form.
    roles = roles & set(table.from_user) if set(table.from_user) & set(TIME_ROLES) else roles
    for role in ("date", "mjd"):
        if role in roles:
            mjd = _one_column(table, role, dayfirst, daily_for)
            return mjd + _time_of_day(table) if role == "date" and "time" in table else mjd
    if "time" in roles and not _time_of_day(table).any():
        return _one_column(table, "time", dayfirst, daily_for)
    if {"year", "month", "day"} <= roles:
        parts = zip(*(table.texts(role) for role in ("year", "month", "day")), strict=True)
        dates = ["-".join(part.removesuffix(".0") for part in date) for date in parts]
        return parse_dates(table.source, dates, table.lines)
    if "year" in roles and {"doy", "day"} & roles:
        return _year_and_day(
            table, table.numbers("year"), table.numbers("doy" if "doy" in roles else "day")
        )
    if "week" in roles and not ({"decimal_year", "year"} & roles and "weekday" not in roles):
        week = table.numbers("week")
        day = next(
            (table.numbers(r) for r in ("weekday", "day") if r in roles), np.full(len(week), 3)
        )
        if (beyond := np.flatnonzero((day < 0) | (day >= 7) | (week < 0))).size:
            raise table.error("a GPS week starts at 0, and its day runs from 0 to 6", beyond[0])
        return check_range(table.source, middle_mjd(week, "week") + day - 3, table.lines, week)
    for role in ("decimal_year", "year"):
        if role in roles:
            return _decimal_years(table, table.numbers(role), daily_for)
    if "day" in roles:
        return _one_column(table, "day", dayfirst, daily_for)
    raise table.lacks(
        "the time",
        "Name its column with columns=, as time, mjd, decimal_year, week, or year and doy",
    )


def _time_of_day(table: Table) -> Array:
    """The `time` column as shares of a day, if it holds clock times; else zeros."""
    column = table.columns[table.roles["time"]]
    if not isinstance(column, list) and column.dtype.kind in "Miuf":
        return np.zeros(len(table.lines))
    cells = table.texts("time")
    if not all(
        cell[1:3].count(":") == 1 and cell[4:7].count(":") <= 1 and len(cell) <= 9
        for cell in cells
        if cell
    ):
        return np.zeros(len(cells))
    dated = [f"2000-01-01 {cell}".strip() for cell in cells]
    return parse_dates(table.source, dated, table.lines) - to_mjd("2000-01-01")


def _one_column(table: Table, role: str, dayfirst: bool | None, daily_for: Array | None) -> Array:
    column = table.columns[table.roles[role]]
    if not isinstance(column, list) and column.dtype.kind == "M":
        moments = column.dt.tz_convert(None) if column.dt.tz else column
        return check_range(table.source, to_mjd(moments.to_numpy()), table.lines)
    cells = table.texts(role)
    if absent := [k for k, cell in enumerate(cells) if is_missing(cell)]:
        raise table.error("the time is missing", absent[0])
    if role != "mjd" and sum(map(is_number, cells[:99])) <= len(cells[:99]) / 2:
        return parse_dates(table.source, cells, table.lines, dayfirst)
    values = table.numbers(role)
    typical = np.median(values) if len(values) else 60_000
    if 2.4e6 < typical < 2.5e6:
        return check_range(table.source, values - _JULIAN_DAY_OF_MJD_ZERO, table.lines, values)
    if role == "mjd" or _EXCEL_SERIALS_END <= typical < 100_000:
        return check_range(table.source, values, table.lines)
    if 1.9e7 < typical < 2.1e7:
        return parse_dates(table.source, [f"{value:.0f}" for value in values], table.lines)
    if 1.9e6 < typical < 2.1e6:
        return _year_and_day(table, values // 1000, values % 1000)
    if 1900 <= typical < 2100 and (values % 1 > 0).any():
        return _decimal_years(table, values, daily_for)
    raise table.error(
        f"cannot tell what kind of time {cells[0]!r} is. Name the column with columns=, as mjd, "
        "week or decimal_year; save a spreadsheet's day numbers as dates",
        0,
    )


def _year_and_day(table: Table, year: Array, day: Array) -> Array:
    start = check_range(table.source, new_year_mjd(year), table.lines, year)
    beyond = np.flatnonzero(~((day >= 1) & (day < new_year_mjd(year + 1) - start + 1)))
    if len(beyond):
        raise table.error(f"{year[beyond[0]]:.0f} has no day {day[beyond[0]]:g}", beyond[0])
    return start + day - 1


def _decimal_years(table: Table, year: Array, daily_for: Array | None) -> Array:
    mjd = check_range(table.source, calendar_decimal_mjd(year), table.lines, year)
    return mjd if daily_for is None or not len(year) else decimal_year_days(year, daily_for)
