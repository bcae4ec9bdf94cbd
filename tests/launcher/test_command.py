import json

import pytest
import yaml
from jsonschema import validate

from oldest.launcher.command import main
from oldest.reading.study import read_study
from tests.support import ROOT


@pytest.mark.parametrize("name", ["demo", *(path.stem for path in sorted((ROOT / "workflow/studies").glob("*.yaml")))])
def test_init_writes_a_study_that_its_schema_accepts(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    main(["init", name])
    assert read_study(["config.yaml"]).title
    study, schema = ((tmp_path / file).read_text(encoding="utf-8") for file in ("config.yaml", "study.schema.json"))
    validate(yaml.safe_load(study), json.loads(schema))


def test_init_leaves_an_existing_study_alone(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "config.yaml").write_text("mine")
    with pytest.raises(SystemExit, match="already here"):
        main(["init"])
    assert (tmp_path / "config.yaml").read_text() == "mine"
