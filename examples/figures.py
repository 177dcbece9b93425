"""The README's two figures, from the simulated example. The argument is the folder to write to."""

import sys
from pathlib import Path

import geokin_xr as gk

folder = Path(sys.argv[1] if sys.argv[1:] else "out")
folder.mkdir(exist_ok=True)
ds = gk.example().noise.velocity()
ds.sel(component=["north", "east"]).report.plot_station("VENE").savefig(
    folder / "station.png", dpi=80
)
ds.report.plot_map().savefig(folder / "map.png", dpi=70)
