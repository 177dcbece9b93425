"""Dataset in, Dataset out: plate rotations and strain rates from velocities."""
