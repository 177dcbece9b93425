"""Opening 200 tenv3 files against pandas.read_csv alone on one core, a strain grid, and the import."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import geokin_xr as gk
from common import real_data, seconds, use_one_core

use_one_core()
text = real_data("series/ngl/POTS.tenv3").read_text()
with tempfile.TemporaryDirectory() as folder:
    paths = [Path(folder, f"S{k:03d}.tenv3") for k in range(200)]
    for path in paths:
        path.write_text(text.replace("POTS", path.stem))
    works = (
        lambda: gk.open_network(folder).compute(),
        lambda: [len(pd.read_csv(path, sep=r"\s+")) for path in paths],
    )
    ours, theirs = np.min(
        [[seconds(work, 1, warm_up=False) for work in works] for _ in range(5)], axis=0
    )
print(f"a file: {5 * ours:.1f} ms, read_csv {5 * theirs:.1f} ms, ratio {ours / theirs:.2f}")

rng = np.random.default_rng(0)
columns = {
    "lon": (0, 20),
    "lat": (38, 52),
    "north": (14, 16),
    "east": (19, 21),
    "north_sigma": (0.1, 0.5),
    "east_sigma": (0.1, 0.5),
}
field = gk.read_velocities(
    pd.DataFrame({name: rng.uniform(*bounds, 5000) for name, bounds in columns.items()})
)
taken = seconds(
    lambda: field.tectonics.strain(np.linspace(0, 20, 200), np.linspace(38, 52, 200)), 1
)
print(f"strain of 5,000 stations on 200 × 200 nodes: {taken:.1f} s")

code = "import time, xarray; start = time.perf_counter(); import geokin_xr; print(time.perf_counter() - start)"
added = [float(subprocess.check_output([sys.executable, "-c", code])) for _ in range(7)]
print(f"import geokin_xr after xarray: {np.median(added):.3f} s")
