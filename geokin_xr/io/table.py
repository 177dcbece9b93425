"""The one reader of users' tables: series, steps, stations and velocities, from files or frames."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from geokin_xr.errors import InputError, file_error
from geokin_xr.io import headings
from geokin_xr.io.cells import Row, is_missing, is_number, split_rows, to_numbers
from geokin_xr.io.dates import looks_like_date
from geokin_xr.io.paths import PathLike, one_file
from geokin_xr.io.text import read_text
from geokin_xr.kernels.types import Array

Columns = str | Sequence[str | None] | Mapping[Any, Any] | None

_SKIPPED = ("", "-", "_", "skip", "none", "ignore")
_MOST_TITLE_ROWS = 300
_TIME_OF_DAY = re.compile(r"\d{1,2}:\d\d(:\d\d(\.\d+)?)?Z?")


@dataclass
class Table:
    """Columns by role. `lines` are the rows' numbers in the file, or in the DataFrame."""

    source: object
    header: list[str]  # empty if there is none
    columns: list[Any]  # lists of text, or a DataFrame's own columns
    lines: Sequence[int]
    roles: dict[str, int]
    titles: str = ""
    from_user: Collection[str] = ()  # the roles that `columns=` gave

    def __contains__(self, role: str) -> bool:
        return role in self.roles

    def heading(self, role: str) -> str:
        return self.header[self.roles[role]] if self.roles[role] < len(self.header) else ""

    def texts(self, role: str) -> list[str]:
        column = self.columns[self.roles[role]]
        if isinstance(column, list):
            return column
        return ["" if pd.isna(cell) else str(cell).strip() for cell in column]

    def numbers(self, role: str) -> Array:
        column = self.columns[self.roles[role]]
        if not isinstance(column, list) and column.dtype.kind in "iuf":
            values = column.to_numpy(dtype=float, na_value=np.nan)
            return np.where(np.isinf(values), np.nan, values)
        return to_numbers(self.source, self.heading(role) or role, self.texts(role), self.lines)

    def degrees(self, role: str) -> Array:
        """Longitudes or latitudes, which may end in a hemisphere's letter."""
        cells = [
            re.fullmatch(r"(.*?)\s*°?\s*((?<![A-Z])[NSEW])?", cell, re.I | re.S)
            for cell in self.texts(role)
        ]
        parts = [(m[1], (m[2] or "").upper()) for m in cells if m]
        values = to_numbers(self.source, role, [number for number, _ in parts], self.lines)
        values = np.where([letter in ("S", "W") for _, letter in parts], -np.abs(values), values)
        beyond = np.flatnonzero(np.abs(values) > (90 if role == "lat" else 360))
        if len(beyond):
            cause = f"{values[beyond[0]]:g} is no {role} in degrees; name the columns with columns="
            raise self.error(cause, beyond[0])
        return values

    def heights(self) -> Array:
        """Of the stations, in m; NaN if there is no such column."""
        if "height" not in self:
            return np.full(len(self.lines), np.nan)
        return self.numbers("height") * (self.mm_per_unit("height") or 1000) / 1000

    def mm_per_unit(self, role: str) -> float | None:
        """From the column's heading; None if it states no unit."""
        unit = headings.unit_of(self.heading(role))
        if unit is not None and unit not in headings.MM_PER_UNIT:
            raise self.error(f"the column {self.heading(role)!r} is in {unit}, not in mm, cm or m")
        return None if unit is None else headings.MM_PER_UNIT[unit]

    def error(self, cause: str, row: Any = None) -> InputError:
        return file_error(self.source, cause, None if row is None else self.lines[row])

    def lacks(self, what: str, remedy: str) -> InputError:
        """An error for columns that could not be told."""
        seen = (
            f"the headings are {', '.join(self.header)[:200]}"
            if self.header
            else "it has no header"
        )
        return self.error(f"cannot find {what}: {seen}. {remedy}")

    def require(self, *roles: str) -> None:
        if absent := [role for role in roles if role not in self]:
            raise self.lacks(
                f"the column {' or '.join(absent)}", f"Head the columns {', '.join(roles)}"
            )


def open_table(
    source: PathLike | pd.DataFrame, wanted: Collection[str], columns: Columns = None
) -> Table:
    """One file or DataFrame, with the columns whose roles are `wanted`."""
    if isinstance(source, pd.DataFrame):
        return table_from_frame(source, wanted, columns)
    path = one_file(source)
    return table_from_text(path, read_text(path), wanted, columns)


def table_from_frame(
    frame: pd.DataFrame, wanted: Collection[str], columns: Columns = None
) -> Table:
    """A DataFrame's columns, and its index where that has a name or holds times or text."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"expected a pandas DataFrame, not a {type(frame).__name__}")
    names, data = (
        [str(name) for name in frame.columns],
        [frame.iloc[:, k] for k in range(frame.shape[1])],
    )
    for level in range(frame.index.nlevels):
        index = frame.index.get_level_values(level)
        name = index.name or {"M": "time", "O": "station"}.get(index.dtype.kind)
        if name and headings.role_of(str(name)) not in map(headings.role_of, names):
            names.append(str(name))
            data.append(index.to_series())
    roles, given = _assign_roles("the table", names, len(names), wanted, columns)
    return Table("the table", names, data, range(1, len(frame) + 1), roles, from_user=given)


def table_from_text(
    path: object, text: str, wanted: Collection[str], columns: Columns = None
) -> Table:
    """The rows under the header, or from the first row of values if there is no header."""
    rows, separator = split_rows(path, text)
    if not rows:
        raise file_error(path, "the file is empty")
    named = (
        {str(n).lower() for pair in columns.items() for n in pair}
        if isinstance(columns, Mapping)
        else set()
    )
    at, start = _locate(rows, separator, wanted, named)
    body = [row for row in rows[start:] if not (row.is_comment or all(map(is_missing, row.cells)))]
    header = [] if at is None else _headings(rows[at], body, separator)
    if at is not None:
        body = [row for row in body if row.cells != rows[at].cells]  # files joined with cat
        if body and any(map(headings.is_unit, body[0].cells)) and not _count_values(body[0].cells):
            header = _with_units(header, body.pop(0).cells, separator)
    cells = [_rejoined(row.cells) if separator is None else row.cells for row in body]
    if (
        header
        and separator is None
        and any(len(r) < len(row.cells) == len(header) for r, row in zip(cells, body, strict=True))
    ):
        cells = [row.cells for row in body]  # the time of day has a heading of its own
    width = len(header) or max(map(len, cells), default=0)
    roles, given = _assign_roles(path, header, width, wanted, columns)
    if roles:
        _check_widths(path, body, cells, width, separator, roles.get("note") == width - 1, roles)
    by_column = [[row[k] if k < len(row) else "" for row in cells] for k in range(width)]
    titles = "\n".join(row.text for row in rows[: start if at is None else at])
    return Table(path, header, by_column, [row.line for row in body], roles, titles, given)


def _count_values(cells: Sequence[str]) -> int:
    return sum(is_number(cell) or looks_like_date(cell) for cell in cells)


def _locate(
    rows: Sequence[Row], separator: str | None, wanted: Collection[str], named: Collection[str]
) -> tuple[int | None, int]:
    """Where the header is, if anywhere, and where the data begin."""
    data = [row for row in rows[-200:] if not row.is_comment] or rows
    usual = Counter(_count_values(row.cells) for row in data).most_common(1)[0][0]
    best, best_score = None, 1
    for k, row in enumerate(rows[:_MOST_TITLE_ROWS]):
        values = _count_values(row.cells)
        cells = _with_brackets_joined(row.cells) if separator is None else row.cells
        score = sum(headings.role_of(cell) in wanted or cell.lower() in named for cell in cells)
        if score >= max(best_score, 2) and not values:
            best, best_score = k, score
        elif not row.is_comment and values >= max(usual, 1) and best is not None:
            break
    if best is not None:
        return best, best + 1
    for k, row in enumerate(rows):
        values = _count_values(row.cells) + sum(map(is_missing, row.cells))
        if (
            not row.is_comment
            and _count_values(row.cells)
            and values >= max(usual - 1, len(row.cells) / 2)
        ):
            above = rows[k - 1].cells if k else []
            return (k - 1 if len(above) == len(row.cells) and not _count_values(above) else None), k
    return None, 0


def _with_brackets_joined(words: Sequence[str]) -> list[str]:
    joined: list[str] = []
    for word in words:
        if joined and word.startswith(("(", "[")):
            joined[-1] += f" {word}"
        else:
            joined.append(word)
    return joined


def _headings(row: Row, body: Sequence[Row], separator: str | None) -> list[str]:
    if separator is not None:
        return row.cells
    width = Counter(len(_rejoined(r.cells)) for r in body[:50]).most_common(1)[0][0] if body else 0
    spaced = re.split(r"\s{2,}|\t", row.text.strip())
    words = _with_brackets_joined(row.cells)
    return spaced if len(words) != width == len(spaced) else words


def _with_units(header: list[str], units: list[str], separator: str | None) -> list[str]:
    blanks = [""] * (len(header) - len(units))
    padded = blanks + units if separator is None else units + blanks
    return [
        f"{name} ({unit.strip('()[]')})" if unit else name
        for name, unit in zip(header, padded, strict=False)
    ]


def _rejoined(words: list[str]) -> list[str]:
    """A date and its time of day are one cell, though a space parts them."""
    for k in range(1, len(words)):
        if ":" in words[k] and _TIME_OF_DAY.fullmatch(words[k]):
            return [*words[: k - 1], f"{words[k - 1]} {words[k]}", *words[k + 1 :]]
    return words


def _check_widths(
    path: object,
    body: Sequence[Row],
    cells: list[list[str]],
    width: int,
    separator: str | None,
    ends_in_note: bool,
    roles: Mapping[str, int],
) -> None:
    """A row with a cell too many or too few would put values under the wrong heading."""
    needed = 1 + max((k for role, k in roles.items() if role not in ("note", "kind")), default=0)
    for row, own in zip(body, cells, strict=True):
        if len(own) > width and ends_in_note:
            own[width - 1 :] = [(separator or " ").join(own[width - 1 :])]
        written = len(own) if separator is None else max(row.text.count(separator) + 1, len(own))
        # Where spaces part the cells, nothing shows which one is absent.
        least = needed if separator or "note" in roles or "kind" in roles else width
        only_first_row = separator and {"lon", "lat"} & set(roles) and "north" in roles
        if only_first_row:
            least = 1 + max(
                k for role, k in roles.items() if role.startswith(("north", "east", "up"))
            )
        if len(own) > width or written < least:
            raise file_error(
                path, f"the row has {len(own)} cells where the table has {width}", row.line
            )


def _assign_roles(
    source: object, header: Sequence[str], width: int, wanted: Collection[str], columns: Columns
) -> tuple[dict[str, int], set[str]]:
    given = _given_roles(source, header, width, wanted, columns)
    roles = {role: k for k, role in given.items() if role}
    if columns is not None and not isinstance(columns, Mapping):
        return roles, set(roles)
    from_user = set(roles)
    for k, heading in enumerate(header):
        role = headings.role_of(heading)
        if role is None or role not in wanted or role in from_user or k in given:
            continue
        if role in roles and role.startswith(("north", "east", "up")):
            both = f"{header[roles[role]]!r} and {heading!r}"
            raise file_error(source, f"both {both} could be {role}; choose one with columns=")
        if role not in roles or heading.lower() == role:
            roles[role] = k
    return roles, from_user


def _given_roles(
    source: object, header: Sequence[str], width: int, wanted: Collection[str], columns: Columns
) -> dict[int, str | None]:
    """`columns=` as the role of each column number: a list in order, or a dict in either direction."""
    if columns is None:
        return {}
    places = {heading.lower(): k for k, heading in enumerate(header)}

    def place(column: object) -> int | None:
        if isinstance(column, int | np.integer):
            return int(column) if 0 <= column < width else None
        return places.get(str(column).strip().lower())

    pairs: list[tuple[Any, Any]]
    if not isinstance(columns, Mapping):
        names = re.split(r"\s*,\s*|\s+", columns.strip()) if isinstance(columns, str) else columns
        pairs = list(enumerate(names))
    elif all(place(value) is not None for value in columns.values()):
        pairs = [(column, role) for role, column in columns.items()]
    elif all(place(key) is not None for key in columns):
        pairs = list(columns.items())
    else:
        pairs = [(column, role) for role, column in columns.items()]
    given: dict[int, str | None] = {}
    for column, name in pairs:
        at, role = place(column), headings.given_role(name)
        if at is None:
            has = ", ".join(header) or f"{width} columns, numbered from 0"
            raise file_error(
                source, f"columns= names the column {column!r}, but the table has {has}"
            )
        if str(name).strip().lower() in _SKIPPED:
            role = None
        elif role not in wanted or role in given.values():
            choices = ", ".join(r for r in headings.ROLES if r in wanted)
            raise InputError(
                f"columns= must name each role once, from {choices} and skip, not {name!r}"
            )
        given[at] = role
    return given
