"""Step detection, outlier removal and the common mode, on simulated and real series."""

import warnings

import numpy as np

import geokin_xr as gk
from common import real_data

NOISE = {"white": (1, 1, 3), "flicker": (2.5, 2.5, 7.5), "annual": (2, 2, 5), "gaps": 0.05}
COUNT = 1000
rng = np.random.default_rng(0)

weeks = rng.integers(1043 + 26, 1043 + 496, COUNT)
sizes = rng.uniform(5, 7, (COUNT, 1)) * rng.choice([-1, 1], (COUNT, 3)) * [1, 1, 3]
for name, shown in (
    ("all components", (1, 1, 1)),
    ("horizontal only", (1, 1, 0)),
    ("east only", (0, 1, 0)),
    ("none", (0, 0, 0)),
):
    steps = [(f"S{k + 1:04d}", weeks[k], sizes[k] * shown) for k in range(COUNT)]
    ds = gk.simulate(COUNT, steps=steps, **NOISE).drop_vars("step").chunk(station=50)
    found = ds.series.find_steps().step.values > 0
    near = (abs(ds.week.values - weeks[:, None]) <= 3) & any(shown)
    print(
        f"steps in {name}: {(found & near).any(axis=1).mean():.1%} found, "
        f"{(found & ~near).sum() / COUNT:.3f} false a station"
    )

for name, noise in (("white", {"white": 2, "flicker": 0}), ("coloured", NOISE)):
    ds = gk.simulate(300, **noise)
    beside = abs(np.arange(ds.week.size) - 249.5) < 3
    spikes = (rng.random(ds.displacement.shape) < 0.01) & ds.displacement.notnull().values & ~beside
    scatter = ds.noise.velocity("white", periods=1).rms.values[..., None]
    ds["displacement"] += 6 * scatter * spikes * rng.choice([-1, 1], spikes.shape) + 50 * (
        np.arange(ds.week.size) >= 250
    )
    removed = (ds.series.remove_outliers().displacement.isnull() & ds.displacement.notnull()).values
    print(
        f"{name} noise: {removed[spikes].mean():.1%} of spikes removed, "
        f"{removed[~spikes].mean():.2%} of clean epochs, {removed[..., beside].mean():.2%} beside a step"
    )

daily = gk.open_network(real_data("series/ngl_europe"), sampling="day").sel(day=slice(51179, None))
lists = {
    name: gk.read_steps(real_data("steps") / name).query(
        "station in @daily.station.values.tolist() and time >= '1999'"
    )
    for name in ("steps.txt", "soln.snx")
}
print(
    {name: len(events.drop_duplicates(["station", "time"])) for name, events in lists.items()},
    "dates listed",
)
for threshold in (21, 30, 40, 60):
    found = daily.series.find_steps(threshold=threshold).noise.velocity("white").report.steps()
    for name, events in lists.items():
        found[name] = [
            (
                abs(events.time[events.station == row.station] - row.date) <= np.timedelta64(7, "D")
            ).any()
            for row in found.itertuples()
        ]
    listed = found[list(lists)]
    print(
        f"threshold {threshold}: {len(found)} found, {listed.sum().to_dict()}, {(~listed.any(axis=1)).sum()} in neither"
    )
    if threshold == 40:
        print(found[["station", "date", *lists]].to_string(index=False))

warnings.simplefilter("ignore", gk.GeokinWarning)
table = real_data("answers/california_velocities.csv")
for sampling in ("week", "day"):
    ds = (
        gk.open_network(real_data("series/california"), sampling=sampling)
        .sel(component=["north", "east"])
        .compute()
    )
    off = abs(ds.noise.velocity("midas").velocity - gk.read_velocities(table).velocity).median(
        "station"
    )
    ds = ds.series.remove_outliers().series.find_steps()
    scatter = [
        x.noise.velocity("white").rms.median("station").values.round(2)
        for x in (ds, ds.series.remove_common_mode())
    ]
    print(
        f"California by {sampling}: MIDAS within {off.values.round(2)} mm/yr of GAGE; "
        f"rms {scatter[0]} mm, less the common mode {scatter[1]}"
    )
