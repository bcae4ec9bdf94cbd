"""Runs of the studies that are kept here."""

import shutil
from pathlib import Path

import yaml

from tests.support import run_oldest

HERE = Path(__file__).parent
EVERY_KIND = HERE / "format1-1f23760/config.yaml"


def run_studies(folder, studies):
    """As one study, with the files that they name. Returns the folder of results."""
    joined = {}
    for path in studies:
        for section, entries in yaml.safe_load(path.read_text(encoding="utf-8")).items():
            joined[section] = joined.get(section, {}) | entries
    shutil.copytree(HERE / "studies/data", folder / "data", dirs_exist_ok=True)
    shutil.copy(HERE / "format1/official.csv", folder)
    (folder / "config.yaml").write_text(yaml.safe_dump(joined, sort_keys=False), encoding="utf-8")
    run_oldest(folder, "run", "--cores", "2")
    return folder / "results"
