"""Velocity and noise of one series by restricted maximum likelihood."""

import itertools
from dataclasses import dataclass
from functools import cache

import numpy as np

from geokin_xr.kernels.kalman import likelihoods
from geokin_xr.kernels.linear import solve_gram
from geokin_xr.kernels.quality import Quality
from geokin_xr.kernels.search import KAPPA_BOUNDS, climb, derivatives, make_stencil, to_noises
from geokin_xr.kernels.states import (
    AR1,
    FLICKER,
    KAPPA,
    N_PARAMETERS,
    N_TERMS,
    PHI,
    POWERLAW,
    RANDOMWALK,
    TERMS,
    WHITE,
)
from geokin_xr.kernels.trajectory import Fit, fit_trajectory
from geokin_xr.kernels.types import Array, Clock, Found, Trajectory
from geokin_xr.kernels.velocity import common_results, unfitted, white_estimates, without_velocity

Terms = tuple[int, ...]

POWERLAW_AND_WHITE: Terms = (WHITE, POWERLAW)
AUTO_CANDIDATES: tuple[Terms, ...] = (
    (WHITE,),
    (WHITE, FLICKER),
    POWERLAW_AND_WHITE,
    (WHITE, RANDOMWALK),
    (WHITE, FLICKER, RANDOMWALK),
    (WHITE, AR1),
)
PARAMETER_NAMES = (*(f"{term}_amplitude" for term in TERMS), "kappa", "ar1_coefficient")

_AT_BOUND = 0.005
_NEGLIGIBLE = 1e-3  # of the largest amplitude


@dataclass(frozen=True, slots=True)
class Sample:
    """A series as the filter takes it."""

    rows: Array
    white_scale: Array
    freedom: int


@dataclass(frozen=True, slots=True)
class NoiseFit:
    terms: Terms
    point: Array  # in the search space
    log_likelihood: float
    scale: float
    gram: Array
    converged: bool

    @property
    def noise(self) -> Array:
        """The model, with variances in mm²."""
        noise = to_noises(self.point[None])[0]
        noise[:N_TERMS] *= self.scale
        return noise


def parameters_of(terms: Terms) -> Terms:
    return (*terms, *((KAPPA,) if POWERLAW in terms else ()), *((PHI,) if AR1 in terms else ()))


def sample_of(fit: Fit, sigma: Array | None = None) -> tuple[Sample, int]:
    """The sample and its quality bits. With `sigma`, white variances go as (sigma/median)²."""
    white_scale, quality = np.where(fit.observed, 1.0, np.nan), 0
    if sigma is not None:
        formal = sigma[fit.window]
        usable = fit.observed & (formal > 0) & (formal < np.inf)
        if usable.sum() < fit.n_epochs:
            quality = Quality.SIGMA_MISSING.value
        if usable.any():
            white_scale[usable] = (
                np.clip(formal[usable] / np.median(formal[usable]), 1e-4, 1e4) ** 2
            )
    return Sample(fit.rows, white_scale, fit.freedom), quality


def fit_noise(sample: Sample, terms: Terms, start: Array | None = None) -> NoiseFit:
    """The best model made of these terms, searched from `start` or from the best of a few guesses."""
    free, guesses, guessed_noises = _search_plan(terms)
    if start is None:
        start = guesses[0]
        if len(guesses) > 1:
            start = guesses[
                likelihoods(sample.rows, sample.white_scale, guessed_noises)[0].argmax()
            ]
    return NoiseFit(terms, *climb(sample.rows, sample.white_scale, start, free))


def best_noise(sample: Sample, candidates: tuple[Terms, ...]) -> NoiseFit | None:
    """The candidate with the lowest BIC; None if the series is too short for all of them."""
    possible = [terms for terms in candidates if len(parameters_of(terms)) < sample.freedom]
    fits = [fit_noise(sample, terms) for terms in possible]
    return min(
        (fit for fit in fits if fit.log_likelihood > -np.inf),
        key=lambda fit: _bic(fit, sample),
        default=None,
    )


def mle_velocity(
    displacement: Array,
    step: Array,
    sigma: Array | None = None,
    *,
    clock: Clock,
    model: Trajectory,
    candidates: tuple[Terms, ...],
) -> Found:
    fit = fit_trajectory(displacement, step, clock, model)
    if fit is None:
        return unfitted(displacement, step, clock)
    found = common_results(fit)
    if fit.rms == 0:
        return found | white_estimates(fit)
    sample, quality = sample_of(fit, sigma)
    best = best_noise(sample, candidates)
    if best is None:
        return without_velocity(found)
    shift, cofactor = solve_gram(best.gram)
    found |= fit.describe(shift, best.scale * cofactor)
    values, sigmas = _noise_estimates(sample, best, clock.dt)
    found |= dict.fromkeys(PARAMETER_NAMES[:N_TERMS], 0.0)  # for the terms that "auto" left out
    for parameter in parameters_of(best.terms):
        name = PARAMETER_NAMES[parameter]
        found[name], found[f"{name}_sigma"] = values[parameter], sigmas[parameter]
    if FLICKER in best.terms and POWERLAW not in best.terms:
        found["kappa"], found["kappa_sigma"] = -1.0, 0.0
    if not best.converged:
        quality |= Quality.NOT_CONVERGED.value
    if POWERLAW in best.terms and _index_at_bound(best):
        quality |= Quality.INDEX_AT_BOUND.value
    return found | {
        "log_likelihood": best.log_likelihood,
        "bic": _bic(best, sample),
        "noise_terms": sum(1 << term for term in best.terms),
        "quality": fit.quality | quality,
    }


def to_amplitudes(noises: Array, dt: float) -> Array:
    """Rows of variances in mm² as Hector's amplitudes: innovations are b·dt^(−κ/4)."""
    amplitudes = noises.copy()
    amplitudes[:, :N_TERMS] = np.sqrt(noises[:, :N_TERMS])
    amplitudes[:, POWERLAW] *= dt ** (noises[:, KAPPA] / 4)
    amplitudes[:, FLICKER] *= dt**-0.25
    amplitudes[:, RANDOMWALK] *= dt**-0.5
    return amplitudes


def _bic(fit: NoiseFit, sample: Sample) -> float:
    count = len(sample.rows) - 1
    parameters = count + len(parameters_of(fit.terms))
    return parameters * np.log(sample.freedom + count) - 2 * fit.log_likelihood


def _index_at_bound(fit: NoiseFit) -> bool:
    kappa = fit.noise[KAPPA]
    return min(abs(kappa - bound) for bound in KAPPA_BOUNDS) < _AT_BOUND


def _noise_estimates(sample: Sample, fit: NoiseFit, dt: float) -> tuple[Array, Array]:
    """Amplitudes and shapes, with sigmas from the curvature of the likelihood at its maximum.

    A shape that is at its bound, or whose term has vanished, is held and has no sigma.
    """
    point = fit.point
    undetermined = {
        KAPPA: point[POWERLAW] < _NEGLIGIBLE or _index_at_bound(fit),
        PHI: point[AR1] < _NEGLIGIBLE,
    }
    held = point[:N_TERMS].argmax()
    parameters = [p for p in parameters_of(fit.terms) if not undetermined.get(p)]
    moving = np.array([p for p in parameters if p != held], dtype=np.int64)
    widths = np.where(moving < N_TERMS, 2e-3 * np.maximum(point[moving], 0.05), 1e-3)
    stencil = make_stencil(point, moving, widths)
    noises = to_noises(stencil)
    values, scales, _ = likelihoods(sample.rows, sample.white_scale, noises)
    noises[:, :N_TERMS] *= scales[:, None]
    reported = to_amplitudes(noises, dt)
    reported[:, :N_TERMS] *= np.sign(stencil[:, :N_TERMS])
    count = len(moving)
    system = np.zeros((count + 1, count + 1))
    system[:count, :count] = derivatives(values, widths)[1]
    jacobian = (reported[1 : 2 * count + 1 : 2] - reported[2 : 2 * count + 1 : 2]).T / (2 * widths)
    variance = ((jacobian @ solve_gram(system)[1]) * jacobian).sum(axis=1)
    # The profiled scale is independent of the rest, with relative variance 2/freedom.
    variance[:N_TERMS] += reported[0, :N_TERMS] ** 2 / (2 * sample.freedom)
    sigmas = np.full(N_PARAMETERS, np.nan)
    sigmas[parameters] = np.sqrt(variance[parameters])
    return reported[0], sigmas


@cache
def _search_plan(terms: Terms) -> tuple[Array, Array, Array]:
    """Which parameters are free, and first guesses as points and as noise models."""
    free = np.zeros(N_PARAMETERS, dtype=bool)
    free[list(parameters_of(terms))] = True
    if terms == POWERLAW_AND_WHITE:
        # (amplitude over white, κ): one pass of the filter, spread over what stations show.
        table = [
            (0.25, -1),
            (0.15, -1.7),
            (0.6, -0.6),
            (0.7, -1.6),
            (1, -1),
            (2, -0.7),
            (2.2, -1.15),
            (3, -1.6),
        ]
        axes, combinations = (
            [POWERLAW, KAPPA],
            [(size, np.arcsin((kappa + 1) / 0.98)) for size, kappa in table],
        )
    else:
        levels = {KAPPA: (-0.5, 0.3), PHI: (0.4, 1.2), RANDOMWALK: (0.05, 0.3, 1.5)}
        axes = list(parameters_of(terms)[1:])
        combinations = list(itertools.product(*(levels.get(p, (0.4, 1.5)) for p in axes)))
    guesses = np.zeros((len(combinations), N_PARAMETERS))
    guesses[:, terms[0]] = 1.0
    guesses[:, axes] = combinations
    return free, guesses, to_noises(guesses)
