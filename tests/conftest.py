import os
from pathlib import Path

import matplotlib
import pytest

matplotlib.use("Agg")


@pytest.fixture(scope="session")
def real():
    """The folder of other people's data, which the project does not carry."""
    folder = os.environ.get("GEOKIN_REAL_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("GEOKIN_REAL_DATA does not name the folder of real data")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def europe(real):
    """GRAZ, MATE, WTZR and ZIMM, daily."""
    import geokin_xr as gk

    return gk.open_network(real / "series/ngl_europe", sampling="day").compute()


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    from matplotlib import pyplot

    pyplot.close("all")
