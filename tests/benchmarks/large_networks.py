"""Time and peak memory of whole chains at size, and what a second core gains. Takes 4 GB of disk."""

import hashlib
import tempfile
from pathlib import Path

import dask
import numpy as np
import xarray as xr

import geokin_xr as gk
from common import in_new_process, real_data, seconds

YEARS = 1300 * 7 / 365.25


def save_network(path, count):
    parts = [
        gk.simulate(
            [f"S{k:05d}" for k in range(start, start + 500)], years=YEARS, gaps=0.03, seed=start
        )
        for start in range(0, count, 500)
    ]
    ds = xr.concat(parts, "station")
    gk.save(ds.assign(sigma=ds.displacement * 0 + 1), path)


def run(name, source, chain, folder):
    taken, peak = in_new_process(
        f"gk.save(gk.open_network({str(source)!r}){chain}, {str(folder / 'out.nc')!r})"
    )
    print(f"{name}: {taken:.1f} s, {peak:.0f} MB", flush=True)
    return taken


def from_netcdf(folder):
    chain, times = ".noise.psd().noise.allan().noise.velocity()", []
    gk.simulate(1).noise.psd().noise.allan().noise.velocity()
    for count in (1000, 10_000):
        save_network(folder / "in.nc", count)
        times.append(run(f"{count} stations", folder / "in.nc", chain, folder))
    print(f"ratio {times[1] / times[0]:.1f}")
    run("their common mode", folder / "in.nc", ".series.remove_common_mode()", folder)


def from_text(folder):
    rows = [row.split() for row in real_data("series/ngl/POTS.tenv3").read_text().splitlines()[1:]]
    (folder / "text").mkdir()
    for k in range(2000):
        noise = gk.simulate(
            1, years=len(rows) / 365.25, sampling="day", white=2, flicker=4, velocity=0, seed=k
        )
        north, east, up = (np.char.mod("%.6f", v) for v in noise.displacement.values[0] / 1000)
        lines = (
            f"{k:04d} {' '.join(row[1:8])} {e} {row[9]} {n} {row[11]} {u} {' '.join(row[13:])}\n"
            for row, n, e, u in zip(rows, north, east, up, strict=True)
        )
        (folder / f"text/{k:04d}.tenv3").write_text("".join(lines))
    gk.simulate(1).series.find_steps().noise.velocity("mle")
    run("2,000 tenv3 files", folder / "text", ".series.find_steps().noise.velocity('mle')", folder)


def two_cores(_):
    ds = gk.simulate(800, years=YEARS, gaps=0.03).chunk(station=100)
    works = {method: ds.noise.velocity(method) for method in ("allan", "mle")}
    # Hashing needs no Python, so it shows how much of any shortfall is the machine's.
    content = bytes(400_000_000)
    hashed = dask.delayed(lambda _: hashlib.sha512(content).digest())
    works["plain hashing"] = dask.delayed(list)([hashed(k) for k in range(4)])
    for name, work in works.items():
        work.compute()
        ratios = []
        for _ in range(9):
            times = []
            for workers in (1, 2):
                with dask.config.set(scheduler="threads", num_workers=workers):
                    times.append(seconds(work.compute, 1, warm_up=False))
            ratios.append(times[0] / times[1])
        low, middle, high = np.percentile(ratios, [0, 50, 100])
        print(
            f"{name}: two cores are {middle:.2f} times as fast ({low:.2f} to {high:.2f})",
            flush=True,
        )


for part in (two_cores, from_netcdf, from_text):
    with tempfile.TemporaryDirectory() as scratch:
        part(Path(scratch))
