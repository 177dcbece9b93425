"""The rows of a SINEX matrix block, parsed straight from bytes: they are nearly all of a file."""

import numpy as np

from geokin_xr.kernels.jit import compiled
from geokin_xr.kernels.types import Array

POWERS_OF_TEN = 10.0 ** np.arange(300)

_NEWLINE, _SPACE, _STAR, _PLUS, _MINUS, _POINT, _ZERO, _D, _E = b"\n *+-.0de"
_LOWER_CASE = 32


@compiled
def parse_matrix(text: Array, place: Array, matrix: Array, powers: Array) -> tuple[int, int]:
    """Fill `matrix` symmetrically from rows of "i j value…". `place` maps an index to its row.

    `text` ends in a newline. Returns how many values were read, and the offset of the first
    damaged row, or −1.
    """
    at = count = 0
    while at < len(text):
        start, field, row, column = at, 0, 0, 0
        if text[at] == _STAR:
            while text[at] != _NEWLINE:
                at += 1
        while text[at] != _NEWLINE:
            if text[at] <= _SPACE:
                at += 1
                continue
            value, at = _number(text, at, powers)
            if field < 2:
                if not (0 <= value < len(place) and value == np.floor(value)):
                    return count, start
                row, column = (int(value), 0) if field == 0 else (row, int(value))
            else:
                listed = column < len(place) and place[row] >= 0 and place[column] >= 0
                if not np.isfinite(value) or not (listed or value == 0):
                    return count, start
                # Some writers pad a row with zeros past the diagonal.
                if value != 0:
                    matrix[place[row], place[column]] = matrix[place[column], place[row]] = value
                column, count = column + 1, count + 1
            field += 1
        if field in (1, 2):
            return count, start
        at += 1
    return count, -1


@compiled
def _number(text: Array, at: int, powers: Array) -> tuple[float, int]:
    """A Fortran number and the offset after it; NaN if there is none."""
    sign = -1.0 if text[at] == _MINUS else 1.0
    if text[at] == _MINUS or text[at] == _PLUS:
        at += 1
    mantissa, exponent, digits, past_point = 0, 0, 0, False
    while True:
        digit = np.int64(text[at]) - _ZERO
        if 0 <= digit <= 9:
            digits += 1
            if mantissa < 10**17:
                mantissa, exponent = 10 * mantissa + digit, exponent - past_point
            else:
                exponent += not past_point
        elif text[at] == _POINT and not past_point:
            past_point = True
        else:
            break
        at += 1
    if text[at] | _LOWER_CASE == _E or text[at] | _LOWER_CASE == _D:
        direction = -1 if text[at + 1] == _MINUS else 1
        at += 2 if text[at + 1] == _MINUS or text[at + 1] == _PLUS else 1
        written, first = 0, at
        while _ZERO <= text[at] <= _ZERO + 9 and written < 1000:
            written, at = 10 * written + np.int64(text[at]) - _ZERO, at + 1
        exponent, digits = exponent + direction * written, digits if at > first else 0
    if not digits or exponent >= len(powers) or not (text[at] <= _SPACE or text[at] == _MINUS):
        return np.nan, at
    if exponent < 0:
        return (sign * mantissa / powers[-exponent] if -exponent < len(powers) else 0.0), at
    return sign * mantissa * powers[exponent], at
