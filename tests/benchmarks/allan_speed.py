"""Spectrum, Allan sigma and velocity against a loop with a dense solve, on one core."""

import tracemalloc

import numpy as np

import common
import dense
import geokin_xr as gk


def chain(ds):
    return ds.noise.psd().noise.allan().noise.velocity()


def dense_loop(series):
    for y in series:
        seen = np.flatnonzero(np.isfinite(y))
        y = y[seen[0] : seen[-1] + 1]
        dense.allan_velocity(y, dense.design(len(y), dense.WEEK), dense.WEEK)


common.use_one_core()
weekly = gk.simulate(100, years=1300 * dense.WEEK, gaps=0.03)
ours = common.seconds(lambda: chain(weekly)) / 300
theirs = common.seconds(lambda: dense_loop(weekly.displacement.values[:20, 0])) / 20
print(
    f"1,300 weeks: {1e3 * ours:.2f} ms a series, dense {1e3 * theirs:.0f} ms, ratio {theirs / ours:.0f}"
)

for gaps in (0.03, 0.3):
    daily = gk.simulate(1, years=30, sampling="day", gaps=gaps).sel(component="north")
    taken = common.seconds(lambda daily=daily: chain(daily))
    tracemalloc.start()
    chain(daily)
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    print(f"30 years daily, {gaps:.0%} gaps: {taken:.2f} s, {peak:.0f} MB (n × n would be 960 MB)")
