"""From series to publishable velocities. Give your own files as arguments, or none for the example."""

import sys
from pathlib import Path

import geokin_xr as gk

ds = gk.open_network(sys.argv[1:]) if sys.argv[1:] else gk.example()
result = ds.series.remove_outliers().series.find_steps().noise.velocity("bayes")

Path("out").mkdir(exist_ok=True)
gk.save(result, "out/velocities.nc")
saved = gk.load("out/velocities.nc")
print(saved.report.table().filter(regex="^velocity_|method|data").round(2).to_string())
