"""`python -m geokin_xr` is the `geokin` command."""

from geokin_xr.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
