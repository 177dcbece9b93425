"""The `step` variable in its usual form."""

import numpy as np
import xarray as xr

from geokin_xr.network.mapping import step_flags


def as_step_variable(flags: xr.Variable, ds: xr.Dataset) -> xr.Variable:
    """A kernel's flags as one a station and epoch, unless the Dataset keeps them by component."""
    by_component = "step" in ds.variables and "component" in ds.variables["step"].dims
    if by_component or "component" not in flags.dims:
        return flags
    return flags.max("component")


def clean_steps(ds: xr.Dataset) -> xr.Variable:
    """`step` as int8 flags whatever xarray has made of it; zeros where there is none."""
    if "step" in ds.variables:
        step = ds.variables["step"].to_base_variable()
        return xr.apply_ufunc(step_flags, step, dask="parallelized", output_dtypes=[np.int8])
    like = ds.variables["displacement"].isel(component=0, missing_dims="ignore")
    return xr.Variable(like.dims, np.zeros_like(like.data, dtype=np.int8))
