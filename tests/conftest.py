import gc
import os
import platform

# Before numpy loads: the tests already run one to a core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# The releases' figures were recorded with these kernels. Others round differently, and where BIC is flat that moves the
# smoothness at which a P-spline's search stops.
if platform.machine() in ("x86_64", "AMD64"):
    os.environ.setdefault("OPENBLAS_CORETYPE", "Haswell")

import numpy as np
import pytest
from filelock import FileLock
from hypothesis import HealthCheck, settings

import oldest
from oldest.reading import remedies
from oldest.settings.tables.simulation import SimulationSettings
from oldest.simulation.demo import write_simulated_deaths
from tests.released.runs import EVERY_KIND, run_studies

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
# No test may hang on how many remedies a busy machine has time to try.
remedies._SECONDS = remedies._LONGEST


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


@pytest.fixture(scope="session")
def whole_run(tmp_path_factory):
    """The folder of a study that makes every kind of result. It is run once for all cores, so do not change it."""
    own = tmp_path_factory.getbasetemp()
    folder = (own.parent if "PYTEST_XDIST_WORKER" in os.environ else own) / "whole"
    with FileLock(folder.with_suffix(".lock")):
        if not (folder / "results/report.html").exists():
            run_studies(folder, [EVERY_KIND])
    return folder


def pytest_collection_modifyitems(items):
    """One core starts with the runs of the workflow, and an idle one takes tests from the end, which are short."""
    items.sort(
        key=lambda item: ("whole_run" not in item.fixturenames, item.path.parent.name not in ("workflow", "launcher"))
    )
    gc.freeze()  # what collection loaded lives to the end, and need not be searched again and again


@pytest.fixture
def first_term_only(monkeypatch):
    """Monthly pensions by Woolhouse's first term, as the releases had them: all else in their figures must stay."""

    def straight(times):
        return np.array([(1 - times).sum(), 0, times.sum()])

    monkeypatch.setattr("oldest.schemes.cash_flows.within_year", straight)
