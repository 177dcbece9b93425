"""How often each method's 95 % interval holds the true rate, and how wide it is."""

import time

import numpy as np

import geokin_xr as gk

NOISES = {
    "white 2": {"white": 2},
    "white 1.2 + flicker 3": {"white": 1.2, "flicker": 3},
    "white 0.3 + flicker 4": {"white": 0.3, "flicker": 4},
    "white 1 + power law 3 (κ −0.7)": {"white": 1, "powerlaw": 3, "kappa": -0.7},
    "white 1 + flicker 3 + walk 1": {"white": 1, "flicker": 3, "randomwalk": 1},
    "white 1 + walk 2": {"white": 1, "randomwalk": 2},
}
METHODS = ("white", "allan", "midas", "mle", "bayes")

gk.simulate(1).noise.velocity("bayes").noise.velocity("mle")
for weeks in (250, 520):
    print(f"\n| {weeks} weeks | " + " | ".join(METHODS) + " |\n" + "| --- " * 6 + "|")
    costs = []
    for seed, (name, noise) in enumerate(NOISES.items(), weeks):
        ds = gk.simulate(400, years=weeks * 7 / 365.25, seed=seed, **{"flicker": 0} | noise).chunk(
            station=50
        )
        cells, taken = [], {}
        for method in METHODS:
            start = time.process_time()
            fit = ds.noise.velocity(method).compute()
            taken[method] = time.process_time() - start
            error, sigma = (fit.velocity - fit.true_velocity).values, fit.velocity_sigma.values
            held, width = (
                np.mean(abs(error) < 1.96 * sigma),
                np.median(sigma) / np.sqrt(np.mean(error**2)),
            )
            cells.append(f"{100 * held:.1f} % / {width:.2f}")
        costs.append(taken["bayes"] / taken["mle"])
        print(f"| {name} | " + " | ".join(cells) + " |", flush=True)
    print(f"\nbayes costs {min(costs):.0f} to {max(costs):.0f} times mle")
