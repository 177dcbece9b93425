"""The methods that users call on a Dataset: named parameters, a docstring and one call each.

Each imports its implementation on first use, which keeps `import geokin_xr` quick.
"""

from geokin_xr.accessors import noise, report, series, tectonics

__all__ = ["noise", "report", "series", "tectonics"]
