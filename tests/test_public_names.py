"""Every public function says what it takes and what it returns, and has an example that is true."""

import doctest
import inspect
import re

import matplotlib as mpl
import pytest

import oldest
from oldest.settings.keywords import meanings
from oldest.settings.tables.final import TableSettings

FUNCTIONS = [name for name in oldest.__all__ if inspect.isfunction(getattr(oldest, name))]


def test_each_name_is_listed_and_loads():
    exec("from oldest import *", names := {})
    assert set(names) - {"__builtins__"} == set(oldest.__all__) == set(dir(oldest)) > {"plot", "OldestError"}
    with pytest.raises(AttributeError, match="build_tables"):
        _ = oldest.build_tables


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_docstring_has_each_argument_and_what_is_returned(name):
    function = getattr(oldest, name)
    signature, parts = inspect.signature(function), re.split(r"\n(\w+)\n-{3,}\n", inspect.getdoc(function))
    sections = dict(zip(parts[1::2], parts[2::2], strict=True))
    documented = ", ".join(re.findall(r"(?m)^(\w[\w, ]*) : ", sections["Parameters"])).split(", ")
    assert documented == list(signature.parameters)
    assert ("Returns" in sections) == (signature.return_annotation is not None)
    assert f"oldest.{name}(" in sections["Examples"]


@pytest.mark.parametrize("name", [*FUNCTIONS, "OldestError"])
def test_the_example_is_true(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mpl.use("agg")
    example = doctest.DocTestParser().get_doctest(getattr(oldest, name).__doc__, {"oldest": oldest}, name, None, None)
    outcome = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(example)
    assert outcome.attempted and not outcome.failed


def test_a_setting_has_its_models_default_and_meaning():
    step = inspect.signature(oldest.build_table).parameters["step"]
    assert (step.kind, step.default) == (step.KEYWORD_ONLY, TableSettings().step)
    text = " ".join(oldest.build_table.__doc__.split())
    assert f"step : float, default 0.02 {meanings(TableSettings)['step']}" in text
    assert "table_method : {'howard', 'model'}, default 'howard'" in text


def test_the_defaults_of_the_signature_can_be_passed(demo_cohorts):
    call = inspect.signature(oldest.infer_exposure).bind(demo_cohorts, check_ages=False)
    call.apply_defaults()
    assert "howard" in call.kwargs
    assert oldest.infer_exposure(*call.args, **call.kwargs).identical(
        oldest.infer_exposure(demo_cohorts, check_ages=False)
    )
