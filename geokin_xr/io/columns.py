"""Rows with a producer's fixed columns: fast as written, tolerant once re-saved."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from geokin_xr.errors import file_error
from geokin_xr.io.cells import split_rows, to_numbers
from geokin_xr.io.dates import check_range
from geokin_xr.kernels.types import Array
from geokin_xr.network.codes import normal_code

SEP = r"""["']?[ \t,;]+["']?"""  # between cells, in the patterns that recognise a format
NUMBER = r"[-+]?\d*[.,]\d+(?:[eE][-+]?\d+)?"


@dataclass(frozen=True)
class FixedColumns:
    path: object
    width: int
    values: dict[str, Array]
    lines: Sequence[int]

    def __getitem__(self, name: str) -> Array:
        return self.values[name]

    def mjd(self, name: str) -> Array:
        return check_range(self.path, self[name], self.lines)


def first_row(text: str, pattern: re.Pattern[str]) -> re.Match[str] | None:
    """The first match among the lines that a header can take up."""
    return pattern.search(text, 0, 30_000)


def header_value(text: str, key: str) -> str:
    """What follows `key` and a colon or separator in the header; empty if it is not there."""
    match = re.search(rf"{key}[ \t]*[:,;\t][ \t]*([^\n]*)", text[:30_000], re.IGNORECASE)
    return match[1].strip(' \t,;"') if match else ""


def header_numbers(value: str) -> list[float]:
    return [float(number.replace(",", ".")) for number in re.findall(NUMBER, value)]


def read_columns(
    path: object,
    text: str,
    start: int,
    layouts: Mapping[int, Mapping[str, int]],
    texts: Collection[str] = (),
) -> FixedColumns:
    """The rows from character `start` on. `layouts` gives, by row width, each wanted column."""
    start = _first_data_line(text, start)
    first_line = text.count("\n", 0, start) + 1
    lines = text[start:].rstrip().split("\n")
    width = len(lines[0].split())
    if width in layouts:
        wanted = {k: name for name, k in layouts[width].items()}
        # One-byte text for the unused columns costs little, and still has their count checked.
        types = [
            (wanted[k], "U16" if wanted[k] in texts else "f8") if k in wanted else (f"_{k}", "S1")
            for k in range(width)
        ]
        try:
            table = np.loadtxt(lines, dtype=types, comments=None, ndmin=1)
        except ValueError:
            pass
        else:
            values = {name: table[name] for name in wanted.values()}
            finite = not any(np.isinf(values[name]).any() for name in values if name not in texts)
            if len(table) == len(lines) and finite and '"' not in lines[0]:
                return FixedColumns(path, width, values, range(first_line, first_line + len(lines)))
    return _read_resaved(path, "\n" * (first_line - 1) + text[start:], layouts, texts)


def _first_data_line(text: str, start: int) -> int:
    """Back up over damaged rows before the first good one, so that they are reported."""
    while start > 0:
        above = text.rfind("\n", 0, start - 1) + 1
        line = text[above:start]
        if line.lstrip('" ').startswith(("#", "*", "%")) or sum(map(str.isdigit, line)) < 0.4 * len(
            line.strip() or " "
        ):
            break
        start = above
    return start


def _read_resaved(
    path: object, text: str, layouts: Mapping[int, Mapping[str, int]], texts: Collection[str]
) -> FixedColumns:
    rows, separator = split_rows(path, text)
    # A header can come again where files were joined.
    rows = [
        r
        for r in rows
        if not r.is_comment and not re.match(r"\W*(site|YYYY)\w*\W+[A-Za-z]{4}", r.text)
    ]
    if not rows:
        raise file_error(path, "it has no rows of data")
    widths = [len(row.cells) for row in rows]
    width = max(set(widths), key=lambda n: (n in layouts, widths.count(n), n))
    for row in rows:
        padded = separator is not None and row.text.count(separator) + 1 >= width > len(row.cells)
        if width not in layouts or not (len(row.cells) == width or padded):
            expected = width if width in layouts else " or ".join(map(str, layouts))
            cause = (
                f"the row has {len(row.cells)} columns, not {expected}: it is damaged or cut off"
            )
            raise file_error(path, cause, row.line)
    lines = [row.line for row in rows]
    values = {}
    for name, k in layouts[width].items():
        cells = [row.cells[k] if k < len(row.cells) else "" for row in rows]
        values[name] = (
            np.array(cells) if name in texts else to_numbers(path, f"column {k + 1}", cells, lines)
        )
    return FixedColumns(path, width, values, lines)


def station_rows(columns: FixedColumns, name: str) -> list[tuple[str, Array | slice]]:
    """Each station code in a column, with its rows."""
    codes = columns[name]
    if (codes == codes[0]).all():
        return [(normal_code(codes[0]), slice(None))]
    codes = np.char.upper(np.char.strip(codes))
    names, first, counts = np.unique(codes, return_index=True, return_counts=True)
    if counts.min() == 1 and counts.max() > 2:
        cause = f"the station is {str(names[counts.argmin()])!r} on this row only"
        raise file_error(columns.path, cause, columns.lines[first[counts.argmin()]])
    return [(str(code), np.flatnonzero(codes == code)) for code in names]
