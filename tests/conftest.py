import os

import pytest
from hypothesis import HealthCheck, settings

from cpsat_atsp.library import catalogue
from cpsat_atsp.library.lookup import cache_folder, locate
from cpsat_atsp.runs.compiling import compiled
from cpsat_atsp.strategies.exact.components import KERNELS
from tests.support import DATA

# Read before `isolated` hides the user's own folders.
TSPLIB_FOLDERS = [
    str(DATA / "tsplib/atsp"),
    str(DATA / "sop"),
    os.environ.get("CPSAT_ATSP_PATH", ""),
    str(cache_folder() or ""),
]

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def isolated(tmp_path, monkeypatch):
    """No test sees the user's cache, instance folders, terminal or proxy."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CPSAT_ATSP_CACHE", str(tmp_path / "cache"))
    for name in list(os.environ):
        if name in ("CPSAT_ATSP_PATH", "COLUMNS", "FORCE_COLOR") or name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)


@pytest.fixture
def data(monkeypatch):
    """The public benchmark files, which also become known by name."""
    if not DATA.is_dir():
        pytest.skip("needs the benchmark files in ../shared/data")
    folders = (DATA / "tsplib/atsp", DATA / "real-world")
    monkeypatch.setenv("CPSAT_ATSP_PATH", os.pathsep.join(map(str, folders)))
    return DATA


@pytest.fixture
def tsplib(isolated, monkeypatch):
    """Makes TSPLIB's asymmetric instances known by name, as in `solve("ftv33")`."""
    make_known("tsplib", monkeypatch)


@pytest.fixture
def sop(isolated, monkeypatch):
    """Makes TSPLIB's instances with precedences known by name, as in `solve("ESC12")`."""
    make_known("sop", monkeypatch)


def make_known(name_of_set, monkeypatch):
    """Look beside the clone and among the user's downloads. CI must have the files."""
    monkeypatch.setenv("CPSAT_ATSP_PATH", os.pathsep.join(TSPLIB_FOLDERS))
    if not all(map(locate, catalogue.sets()[name_of_set])):
        give_up = pytest.fail if os.environ.get("CI") else pytest.skip
        give_up(f"needs TSPLIB: run `cpsat-atsp instances fetch {name_of_set}`")


@pytest.fixture(scope="session")
def kernel_cache(pytestconfig):
    """A cache that lasts from one run of the tests to the next."""
    return pytestconfig.cache.mkdir("kernels")


@pytest.fixture(scope="session")
def kernels(kernel_cache, worker_id):
    """Compiled beforehand, since a short run would end without them."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CPSAT_ATSP_CACHE", str(kernel_cache))
        mine = [k for number, k in enumerate(KERNELS) if number % 2 == (worker_id == "gw0")]
        # Each of two workers begins with its own half, so that they share the compiling.
        return {module: compiled(module) for module in [*mine, *KERNELS]}
