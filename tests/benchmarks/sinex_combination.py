"""The combination's accuracy, time and memory, and reading against gnssanalysis on one core.

Needs `pip install gnssanalysis`.
"""

import tempfile
from pathlib import Path

import numpy as np

import common
import geokin_xr as gk
import simulated_sinex as sim


def accuracy(folder):
    errors, scatter, moved = [], [], []
    for seed in range(1, 5):
        made = sim.simulate_campaign(folder, seed=seed)
        clean = gk.combine_sinex(made.files, datum=made.datum, steps=made.steps).compute()
        fit = clean.noise.velocity("white")
        errors.append(fit.velocity.values - made.velocity.values)
        scatter.append(fit.rms.mean("station") / sim.NOISE)
        for blunder in ((100, 12), (70, 3), (120, 7), (30, 14)):
            spoiled = sim.simulate_campaign(folder, seed=seed, blunder=blunder)
            ds = gk.combine_sinex(spoiled.files, datum=made.datum, steps=made.steps)
            others = abs(ds.displacement - clean.displacement).drop_isel(station=blunder[1])
            moved.append(others.max(["station", "week"]).values)
    errors, moved = np.array(errors), np.array(moved)
    print("velocity rms by campaign", np.sqrt(np.mean(errors**2, (1, 2))).round(2))
    print(
        "by component",
        np.sqrt(np.mean(errors**2, (0, 1))).round(2),
        "scatter over noise",
        np.mean(scatter, 0).round(2),
    )
    print(
        f"a blunder moves others by {np.median(moved.max(1)):.2f} mm (median), "
        f"at most {moved.max(0).round(2)}; over 0.5 mm in {np.sum(moved.max(1) > 0.5)} of {len(moved)}"
    )
    days = gk.combine_sinex(
        common.real_data("sinex/igs_2022/igs22P2223[234].ssc"), sampling="day"
    ).compute()
    print(
        "three IGS days",
        days.displacement.dropna("station").std("day", ddof=1).median("station").values.round(2),
    )


def campaign(folder):
    made = sim.simulate_campaign(folder, 251, sizes=(133, 29, 9), starts=(0, 140, 205))
    made.datum.to_csv(folder / "datum.csv", index=False)
    for pattern in ("*[05].snx", "*.snx"):
        code = f"gk.combine_sinex({str(folder / pattern)!r}, datum={str(folder / 'datum.csv')!r}).compute()"
        taken, peak = common.in_new_process(code)
        print(f"{len(list(folder.glob(pattern)))} files: {taken:.0f} s, {peak:.0f} MB")


def reading(folder):
    from gnssanalysis.gn_io import sinex as peer

    rng = np.random.default_rng(0)
    xyz, axes = sim.place(rng.uniform(-180, 180, 500), rng.uniform(-70, 70, 500))
    covariance = sim.local_covariance(axes) + 1e-4 * sim.similarity(xyz) @ sim.similarity(xyz).T
    path = sim.write_sinex(
        folder / "big", [f"S{k:03d}" for k in range(500)], sim.mid_week(2000), xyz, covariance
    )

    def read_with_peer():
        peer._get_snx_vector(str(path), stypes=("APR", "EST"), verbose=False)
        return peer._get_snx_matrix(str(path), stypes=("EST",), verbose=False)

    common.use_one_core()
    ours, theirs = common.seconds(lambda: gk.read_sinex(path), 5), common.seconds(read_with_peer, 5)
    matrix_only = common.seconds(
        lambda: peer._get_snx_matrix(str(path), stypes=("EST",), verbose=False), 5
    )
    print(
        f"{path.stat().st_size / 1e6:.0f} MB: {ours:.2f} s, "
        f"gnssanalysis {theirs:.2f} s ({matrix_only:.2f} s for the matrix alone)"
    )


for part in (accuracy, campaign, reading):
    with tempfile.TemporaryDirectory() as scratch:
        part(Path(scratch))
