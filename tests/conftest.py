import gc
import os

# Before numpy loads: the tests already run one to a core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings

import oldest
from oldest.settings.tables.simulation import SimulationSettings
from oldest.simulation.demo import write_simulated_deaths

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def demo_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("demo") / "deaths.txt"
    write_simulated_deaths(SimulationSettings(), path)
    return path


@pytest.fixture(scope="session")
def demo_triangles(demo_file):
    return oldest.read_deaths(demo_file)


@pytest.fixture(scope="session")
def demo_cohorts(demo_triangles):
    return oldest.assemble_cohorts(demo_triangles)


@pytest.fixture(scope="session")
def demo_exposure(demo_cohorts):
    return oldest.infer_exposure(demo_cohorts)


def pytest_collection_modifyitems(items):
    """Files of whole runs go first, so that no core is left with a long one at the end."""
    items.sort(
        key=lambda item: (item.path.name != "test_studies.py", item.path.parent.name not in ("workflow", "launcher"))
    )
    gc.freeze()  # what collection loaded lives to the end, and need not be searched again and again
