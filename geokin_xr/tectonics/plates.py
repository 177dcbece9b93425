"""Motion relative to a plate."""

import re
from collections.abc import Sequence

import numpy as np
import xarray as xr

from geokin_xr.errors import InputError, check_choice, warn
from geokin_xr.kernels.euler import rotation_design
from geokin_xr.kernels.geodesy import local_axes
from geokin_xr.kernels.quality import Quality
from geokin_xr.kernels.types import Array
from geokin_xr.network.axis import TimeAxis
from geokin_xr.network.catalogue import RELATIVE_TO
from geokin_xr.network.options import check_switch
from geokin_xr.network.results import with_history, with_quality
from geokin_xr.tectonics.field import HORIZONTAL, positions

# ITRF2020 plate motion model (Altamimi et al. 2023, doi:10.1029/2023GL106373), in deg/Myr.
PLATES = {
    "AMUR": (-0.0364, -0.1532, 0.2325),
    "ANTA": (-0.0746, -0.0866, 0.1882),
    "ARAB": (0.3135, -0.0406, 0.3994),
    "AUST": (0.4132, 0.3265, 0.3398),
    "CARB": (0.0576, -0.3949, 0.2017),
    "EURA": (-0.0237, -0.1442, 0.2091),
    "INDI": (0.3159, 0.0037, 0.4010),
    "NAZC": (-0.0907, -0.4336, 0.4459),
    "NOAM": (0.0126, -0.1849, -0.0272),
    "NUBI": (0.0250, -0.1625, 0.1991),
    "PCFC": (-0.1122, 0.2836, -0.5984),
    "SOAM": (-0.0725, -0.0784, -0.0437),
    "SOMA": (-0.0225, -0.1997, 0.2401),
}
ORIGIN_RATE = (0.37, 0.35, 0.74)  # mm/yr

_VELOCITIES = ("velocity", "velocity_white", "true_velocity")
_GLOBAL_FRAME = re.compile(r"(IG[SB]|ITR).*|")
_REMOVED = ("removed_rotation", "removed_origin_rate")


def relative_to(
    ds: xr.Dataset, plate: str | xr.Dataset | Sequence[float], origin_rate: bool
) -> xr.Dataset:
    name, wanted = _motion(plate, check_switch("origin_rate", origin_rate))
    lon, lat = positions(ds)
    if "component" not in ds.variables:
        raise InputError("relative_to needs the 'component' coordinate, to tell north from east")
    if isinstance(plate, str) and "frame" in ds.coords:
        frames = {str(frame) for frame in ds["frame"].values.ravel()}
        if fixed := sorted(frame for frame in frames if not _GLOBAL_FRAME.fullmatch(frame)):
            warn(
                f"the plate model is for ITRF velocities, but the input states the frame {', '.join(fixed)}"
            )
    # What an earlier call took out is not taken out again.
    rotation, translation = wanted - _removed(ds)
    known = np.isfinite(lon + lat)
    place = np.nan_to_num(lon.values), np.nan_to_num(lat.values)
    moving = rotation_design(*place) @ rotation + (local_axes(*place) @ translation)[..., :2]
    horizontal = xr.DataArray(moving, {"component": HORIZONTAL}, (*lon.dims, "component")).where(
        known
    )
    by_component = horizontal.reindex(component=[*HORIZONTAL, "up"], fill_value=0.0)
    motion = by_component.sel(component=ds["component"].values).variable
    if not known.all():
        warn(
            f"{int((~known).sum())} stations have no position, so their horizontal motion becomes NaN"
        )

    changes = {key: motion for key in _VELOCITIES if key in ds}
    if "displacement" in ds:
        axis = TimeAxis.of(ds)
        series = ds.variables["displacement"]
        # Chunked first, or the product with time would be built whole in memory.
        rate = (
            motion.chunk({d: series.chunksizes[d] for d in motion.dims if d in series.dims})
            if series.chunks
            else motion
        )
        changes["displacement"] = rate * xr.Variable(axis.dim, (axis.epochs - axis.first) * axis.dt)
    moved = {}
    for key, change in changes.items():
        moved[key] = ds.variables[key] - change
        moved[key].attrs = ds[key].attrs | {"relative_to": name}
    result = ds.assign(moved).assign_attrs(
        dict(zip(_REMOVED, wanted, strict=True)), relative_to=name
    )
    bits = (motion.isnull() * Quality.NO_POSITION.value).astype(np.int32)
    return with_history(
        with_quality(result, RELATIVE_TO, bits),
        RELATIVE_TO.name,
        {"plate": name, "origin_rate": origin_rate},
    )


def _removed(ds: xr.Dataset) -> Array:
    return np.array([ds.attrs.get(key, np.zeros(3)) for key in _REMOVED], dtype=float)


def _motion(plate: str | xr.Dataset | Sequence[float], origin_rate: bool) -> tuple[str, Array]:
    """The plate's name, and its rotation and translation in the frame that the data came in."""
    if isinstance(plate, str):
        check_choice("plate", plate.upper(), PLATES)
        return plate.upper(), np.array(
            [PLATES[plate.upper()], np.multiply(ORIGIN_RATE, origin_rate)]
        )
    if origin_rate:
        raise InputError("origin_rate belongs to the ITRF2020 plate model, not to a fitted pole")
    is_pole = isinstance(plate, xr.Dataset)
    try:
        vector = np.asarray(
            plate["rotation_vector"] if isinstance(plate, xr.Dataset) else plate, dtype=float
        )
    except (KeyError, TypeError, ValueError):
        vector = np.zeros(0)
    if vector.shape != (3,) or not np.isfinite(vector).all():
        raise InputError(
            f"plate must be one of {', '.join(PLATES)}, one finite result of euler_pole, or a "
            "rotation vector (x, y, z) in deg/Myr"
        )
    base = _removed(plate) if isinstance(plate, xr.Dataset) else 0
    return "a fitted pole" if is_pole else "a given pole", base + np.array([vector, np.zeros(3)])
