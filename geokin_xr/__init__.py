"""Noise, velocities and strain rates of GNSS stations, on xarray and dask.

Importing this package adds the accessors `noise`, `series`, `tectonics` and `report` to
xarray's Dataset. They and the names in `__all__` are the public interface; the rest is private.
"""

from geokin_xr import accessors as _accessors  # noqa: F401 (registers them)
from geokin_xr._version import __version__
from geokin_xr.combination.combine import combine_sinex
from geokin_xr.errors import GeokinWarning, InputError
from geokin_xr.io.dataframe import from_dataframe
from geokin_xr.io.download import download
from geokin_xr.io.netcdf import load, save
from geokin_xr.io.sinex.dataset import read_sinex
from geokin_xr.io.steps import read_steps
from geokin_xr.io.velocities import read_velocities
from geokin_xr.opening import open_network
from geokin_xr.simulation.example import example
from geokin_xr.simulation.simulate import simulate

__all__ = [
    "GeokinWarning",
    "InputError",
    "__version__",
    "combine_sinex",
    "download",
    "example",
    "from_dataframe",
    "load",
    "open_network",
    "read_sinex",
    "read_steps",
    "read_velocities",
    "save",
    "simulate",
]
