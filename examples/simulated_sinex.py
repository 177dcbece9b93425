"""Weekly SINEX files of three overlapping networks, simulated with a known truth.

`paper_chain.py` uses them. The geodesy here is written apart from geokin_xr's, so that the tests
can hold one against the other.
"""

from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

NOISE = np.array([1.0, 1.0, 3.0])  # mm north, east and up
FIRST_WEEK = 950
STEP_STATION, STEP_WEEK, STEP_SIZE = 8, 80, np.array([12.0, -8.0, 25.0])


@dataclass
class Campaign:
    files: dict[str, list[Path]]  # by network
    velocity: pd.DataFrame  # the truth: north, east and up in mm/yr, by station
    datum: pd.DataFrame
    steps: pd.DataFrame


def place(lon, lat):
    """Positions on GRS80 in m, and the north, east and up directions there."""
    lon, lat = np.radians(lon), np.radians(lat)
    up = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)
    east = np.stack([-np.sin(lon), np.cos(lon), 0 * lon], axis=-1)
    squared_eccentricity = 0.00669438002290
    radius = 6378137.0 / np.sqrt(1 - squared_eccentricity * np.sin(lat) ** 2)
    xyz = radius[:, None] * up * [1, 1, 1 - squared_eccentricity]
    return xyz, np.stack([np.cross(up, east), east, up], axis=1)


def similarity(xyz):
    """Columns (3n, 7) that each move the network by about a metre."""
    turns = [np.cross(axis, xyz) / 6.4e6 for axis in np.eye(3)]
    shifts = [np.broadcast_to(axis, xyz.shape) for axis in np.eye(3)]
    return np.column_stack([part.ravel() for part in (*shifts, *turns, xyz / 6.4e6)])


def mid_week(week):
    return datetime(1980, 1, 6) + timedelta(weeks=int(week), days=3.5)


def write_sinex(path, codes, when, xyz, covariance, form="L COVA", held=None):
    """One solution. `held` is (a priori positions, their sigmas in m with 0 for free).

    `form` is a triangle and COVA, CORR or INFO; "L NEQ" for normal equations; or "" for no matrix.
    """
    values, normal = xyz.ravel(), np.linalg.inv(covariance)
    apriori, apriori_sigma = (
        (np.round(values, 1), 0 * values) if held is None else (a.ravel() for a in held)
    )
    vector = normal @ (values - apriori)
    weights = np.diag(np.where(apriori_sigma > 0, apriori_sigma, np.inf) ** -2.0)
    if held is not None:
        covariance = np.linalg.inv(normal + weights)
        values = apriori + covariance @ vector
    sigma = np.sqrt(covariance.diagonal())
    epoch = f"{when:%y:%j}:{3600 * when.hour + 60 * when.minute:05d}"

    def listed(title, numbers, sigmas=None):
        rows = [
            f" {k + 1:5d} STA{'XYZ'[k % 3]}   {codes[k // 3]:4s}  A    1 {epoch} m    "
            f"{0 if apriori_sigma[k] else 2} {number:21.14e}"
            + ("" if sigmas is None else f" {sigmas[k]:11.5e}")
            for k, number in enumerate(numbers)
        ]
        return [f"+SOLUTION/{title}", *rows, f"-SOLUTION/{title}"]

    lines = [f"%=SNX 2.02 SIM {epoch} SIM {epoch} {epoch} P {len(values):05d} 2 S"]
    lines += listed("ESTIMATE", values, sigma) + listed("APRIORI", apriori, apriori_sigma)
    if form.endswith("NEQ"):
        lines += listed("NORMAL_EQUATION_VECTOR", vector)
        lines += _matrix(f"NORMAL_EQUATION_MATRIX {form[0]}", normal)
    elif form:
        correlation = covariance / np.outer(sigma, sigma)
        np.fill_diagonal(correlation, sigma)
        matrix = {"COVA": covariance, "CORR": correlation, "INFO": normal + weights}[form[2:]]
        lines += _matrix(f"MATRIX_ESTIMATE {form}", matrix)
        if held is not None:
            diagonal = {
                "COVA": apriori_sigma**2,
                "CORR": apriori_sigma,
                "INFO": weights.diagonal(),
            }[form[2:]]
            rows = [
                f" {k + 1:5d} {k + 1:5d} {diagonal[k]:21.14e}" for k in np.flatnonzero(diagonal)
            ]
            lines += [f"+SOLUTION/MATRIX_APRIORI {form}", *rows, f"-SOLUTION/MATRIX_APRIORI {form}"]
    Path(path).write_text("\n".join([*lines, "%ENDSNX", ""]))
    return Path(path)


def _matrix(title, matrix):
    rows = []
    for i, row in enumerate(matrix.tolist()):
        first, end = (0, i + 1) if title.split()[1] == "L" else (i, len(row))
        for j in range(first, end, 3):
            three = row[j : min(j + 3, end)]
            rows.append((" %5d %5d" + " %21.14e" * len(three)) % (i + 1, j + 1, *three))
    return [f"+SOLUTION/{title}", *rows, f"-SOLUTION/{title}"]


def local_covariance(axes):
    """In X, Y, Z and m², of independent errors north, east and up."""
    covariance = np.zeros((len(axes), 3, len(axes), 3))
    own = np.arange(len(axes))
    covariance[own, :, own] = np.einsum("sci,c,scj->sij", axes, (NOISE / 1000) ** 2, axes)
    return covariance.reshape(3 * len(axes), -1)


def simulate_campaign(
    folder, weeks=160, sizes=(16, 8, 6), starts=(0, 20, 40), seed=1, blunder=None
):
    """`sizes` counts each network's own stations; the later two also share four with the first.

    Every file has a frame error of 3 cm. The second network holds four stations to 0.1 mm at fixed
    positions. `blunder` is a (week, station number) that is 10 cm off in the first network.
    """
    rng = np.random.default_rng(seed)
    count = sum(sizes)
    lon, lat = rng.uniform(2, 22, count), rng.uniform(38, 52, count)
    lon[:6], lat[:6] = (5.8, -4.0, 21.0, 24.4, 41.6, -15.2), (52.2, 40.4, 52.1, 60.2, 43.8, 64.3)
    codes = np.array([f"S{k:03d}" for k in range(count)])
    xyz, axes = place(lon, lat)
    velocity = rng.normal((15, 20, 0), (2, 2, 1), (count, 3))
    velocity[:6, 2] = 0  # a horizontal datum cannot know of any other vertical motion
    own = np.split(np.arange(count), np.cumsum(sizes)[:-1])
    networks = {
        "wide": (own[0], "L COVA"),
        "south": (np.r_[0, 1, 6, 7, own[1]], "U CORR"),
        "east": (np.r_[2, 4, 9, 10, own[2]], "L INFO"),
    }
    Path(folder).mkdir(parents=True, exist_ok=True)
    files = {name: [] for name in networks}
    for week in range(weeks):
        # Networks process the same observations, so a shared station has the same error in each.
        moved = velocity * week * 7 / 365.25 + rng.normal(0, NOISE, (count, 3))
        moved[STEP_STATION] += STEP_SIZE * (week >= STEP_WEEK)
        present = rng.random(count) > 0.04
        for (name, (members, form)), start in zip(networks.items(), starts, strict=True):
            frame_error, is_missing = rng.normal(0, 0.03, 7), rng.random() < 0.03
            if week < start or is_missing:
                continue
            members = members[present[members]]
            local = moved[members]
            if blunder and (name, week) == ("wide", blunder[0]):
                local[members == blunder[1]] += 100 / np.sqrt(3)
            frame = similarity(xyz[members])
            position = xyz[members] + np.einsum("sci,sc->si", axes[members], local) / 1000
            position += (frame @ frame_error).reshape(-1, 3)
            covariance = local_covariance(axes[members]) + 0.03**2 * frame @ frame.T
            held = None
            if name == "south":
                held = (xyz[members], np.isin(members, (0, 1, 6, 7))[:, None] * np.full(3, 1e-4))
            path = Path(folder) / f"{name}{FIRST_WEEK + week:04d}.snx"
            files[name].append(
                write_sinex(
                    path,
                    codes[members],
                    mid_week(FIRST_WEEK + week),
                    position,
                    covariance,
                    form,
                    held,
                )
            )
    truth = pd.DataFrame(velocity, pd.Index(codes, name="station"), ["north", "east", "up"])
    when = mid_week(FIRST_WEEK + STEP_WEEK) - timedelta(days=3.5)
    steps = pd.DataFrame({"station": [codes[STEP_STATION]], "time": [when], "kind": ["antenna"]})
    return Campaign(files, truth, truth.iloc[:6, :2].reset_index(), steps)
