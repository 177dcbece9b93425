"""Euler pole and strain rate of a velocity file given as the argument, or of the example."""

import sys
from pathlib import Path

import geokin_xr as gk

field = gk.read_velocities(sys.argv[1]) if sys.argv[1:] else gk.example().noise.velocity("bayes")
pole = field.tectonics.euler_pole()
print(
    f"{field.title}: {pole.rotation_rate:.3f} deg/Myr about {pole.pole_lon:.1f} E, {pole.pole_lat:.1f} N"
)

Path("out").mkdir(exist_ok=True)
field.tectonics.relative_to(pole).report.plot_map().savefig("out/residual_velocities.png")
grid = field.tectonics.strain()
gk.save(grid, "out/strain.nc")
grid.report.plot_strain().savefig("out/strain.png")
