"""NumPy in, NumPy out: the mathematics, with no xarray and no files."""
