from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick",
    max_examples=25,
    deadline=None,
    derandomize=True,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Windows on one screen take each other's focus, so a single process opens them all."""
    for item in items:
        if "user" in getattr(item, "fixturenames", ()):
            item.add_marker(pytest.mark.xdist_group("windows"))


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings, which is not part of the repository."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("The real recordings are not here.")
    return folder


@pytest.fixture
def warned():
    """The messages about doubtful results, which would otherwise fail the test."""
    from fluotrace.core.errors import collect_warnings

    with collect_warnings() as messages:
        yield messages
