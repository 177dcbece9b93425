"""Clear steps that no list names. In the stack they would bend the frame of every station.

The test is blunt beside `find_steps`, but it costs nothing, and only large steps matter here.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
import scipy.ndimage

from geokin_xr.combination.layout import Layout
from geokin_xr.kernels.types import Array

_WINDOW, _SHORTEST_WINDOW, _SPIKE_FILTER = 10, 3, 5  # epochs
_THRESHOLD = 60.0  # chi-square of three components
_LEAST_NOISE = 0.2  # in sigmas, so that exact data have no steps
_LEAKED = 0.3  # of a step's size: as much as the alignment can pass on to other stations


def with_unlisted_breaks(layout: Layout, residual: Array) -> Layout | None:
    """The layout with a new segment after each station's clearest step; None if there is none."""
    epoch = np.repeat(layout.epochs, [rows.stop - rows.start for rows in layout.rows])
    standard = pd.DataFrame(residual / layout.sigma)[layout.usable]
    means = standard.groupby([layout.station[layout.usable], epoch[layout.usable]]).mean()
    found = [
        (station, series.index[step[0]][1], step[1])
        for station, series in means.groupby(level=0)
        if (step := _clearest_step(series.to_numpy()))
    ]
    if not found:
        return None
    station, first, size = map(np.array, zip(*found, strict=True))
    near = np.abs(first[:, None] - first) <= _WINDOW
    # Most stations must run on unbroken, or nothing would carry the frame across.
    is_among_largest = (near & (size > size[:, None])).sum(axis=1) < len(layout.stations) / 3
    chosen = is_among_largest & (size >= _LEAKED * (near * size).max(axis=1))
    breaks = np.full(len(layout.stations), np.inf)
    breaks[station[chosen]] = first[chosen]
    parts = 2 * layout.segment + (epoch >= breaks[layout.station])
    return replace(layout, segment=np.unique(parts, return_inverse=True)[1])


def _clearest_step(series: Array) -> tuple[int, float] | None:
    """Place and size of the largest jump between the means of two windows, against its usual size."""
    window = min(len(series) // 8, _WINDOW)
    if window < _SHORTEST_WINDOW:
        return None
    smooth = scipy.ndimage.median_filter(series, (_SPIKE_FILTER, 1), mode="mirror")
    sums = np.pad(smooth.cumsum(axis=0), ((1, 0), (0, 0)))
    jump = (sums[2 * window :] - 2 * sums[window:-window] + sums[: -2 * window]) / window
    jump -= np.median(jump, axis=0)
    # The median absolute value is 0.675 sigma.
    white = np.median(np.abs(np.diff(series, axis=0)), axis=0) / 0.675 / np.sqrt(2)
    usual = np.maximum(
        np.median(np.abs(jump), axis=0) / 0.675,
        np.maximum(white, _LEAST_NOISE) * np.sqrt(2 / window),
    )
    statistic = ((jump / usual) ** 2).sum(axis=1)
    at = int(statistic.argmax())
    return (at + window, float(np.linalg.norm(jump[at]))) if statistic[at] > _THRESHOLD else None
