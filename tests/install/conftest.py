import pytest

from support.installs import copy_sources


@pytest.fixture(scope="session")
def home(tmp_path_factory):
    """A user with no GNU Radio settings. It is shared, since GRC is slow without its cache."""
    return tmp_path_factory.mktemp("home")


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    return copy_sources(tmp_path_factory.mktemp("sources") / "my checkout")
