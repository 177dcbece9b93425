"""SINEX solutions, versions 0.05 to 2.02."""
