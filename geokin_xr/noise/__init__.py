"""Dataset in, Dataset out: spectra, Allan sigmas, velocities and forecasts."""
