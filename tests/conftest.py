import gc
import os

import pytest
from hypothesis import HealthCheck, settings

from calib.fitting.family import learn, shipped
from flows import api, in_memory
from flows.server import runtime
from tests.support import CASES, COLLECTORS, SETTINGS, SYSTEMS, write
from warehouse.readers.sources.files import example_weather, read_rating_days

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
# The tests never reach a developer's own server. An empty URL outranks one in a profile, .env or a TOML file.
NO_SERVER = {"PREFECT_API_URL": "", "PREFECT_PROFILES_PATH": str(CASES / "no-profiles.toml")}
for name in [name for name in os.environ if name.upper().startswith("PREFECT_")]:
    del os.environ[name]
os.environ.update(NO_SERVER, PREFECT_HOME=str(runtime.home()))
runtime.configure()


def pytest_itemcollected(item):
    if "server" in item.fixturenames:
        item.add_marker("slow")


def pytest_collection_modifyitems(items):
    """Start with the longest tests, so that no worker is left with one while the other has finished."""
    items.sort(key=lambda item: not item.name.startswith(("test_killed_at_", "test_serve_rates_a_new_file")))


def pytest_collection_finish():
    gc.freeze()  # or every collection would walk through all the libraries


@pytest.fixture(scope="session")
def days():
    return read_rating_days()


@pytest.fixture(scope="session")
def family():
    return learn(shipped(), SETTINGS.correlations)


@pytest.fixture(scope="session")
def greensboro():
    [weather] = in_memory.read(example_weather()[:1]).weathers.values()
    return weather


@pytest.fixture(scope="session")
def server():
    """One Prefect server for all the tests that run flows."""
    own = runtime.OwnServer()
    os.environ["PREFECT_API_URL"] = own.wait()
    yield os.environ["PREFECT_API_URL"]
    os.environ.update(NO_SERVER)
    own.stop()


@pytest.fixture
def no_server():
    """The environment of a user who has set nothing up."""
    ours = ("PREFECT_", "PYTHONSAFE")
    return {name: value for name, value in os.environ.items() if not name.startswith(ours)} | NO_SERVER


@pytest.fixture
def inbox(tmp_path):
    return write(tmp_path / "inbox", collectors=COLLECTORS, systems=SYSTEMS)


@pytest.fixture(scope="session")
def example(server, tmp_path_factory):
    """The example's warehouse. Tests must not change it."""
    return api.run(example=True, warehouse=tmp_path_factory.mktemp("example") / "data").warehouse
