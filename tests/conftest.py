import os
from pathlib import Path

import pytest

OUTSIDE_DATA = Path(
    os.environ.get("GR_RULACT_DATA") or Path(__file__).resolve().parents[2] / "shared" / "data"
)


def pytest_collection_modifyitems(items):
    for item in items:
        if "outside_data" in item.fixturenames:
            item.add_marker(pytest.mark.outside_data)


@pytest.fixture
def outside_data():
    if not OUTSIDE_DATA.is_dir():
        pytest.skip("the outside data are absent: name their folder in GR_RULACT_DATA")
    return OUTSIDE_DATA


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Keep tests out of the user's cache, and the user's cache out of the tests."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        yield
