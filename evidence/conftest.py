import os

# Before numpy loads: the studies already run one to a core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from pathlib import Path

import pytest


def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.parent == Path(__file__).parent:
            item.add_marker(pytest.mark.evidence)


@pytest.fixture
def real_data():
    from bench.national import DATA

    if not DATA.is_dir():
        pytest.skip("needs data/ in ../shared (or in OLDEST_SHARED); it may not be republished")
