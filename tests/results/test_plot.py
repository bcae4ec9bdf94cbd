"""`plot` draws the report's figures, through pyplot or on the caller's axes."""

import subprocess
import sys

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import oldest
from oldest.report.section import Section
from oldest.report.tables.final import describe_table
from oldest.results.kinds import as_shown
from tests.results.made import MAKERS, made

mpl.use("agg")


@pytest.fixture(autouse=True)
def closed():
    yield
    pyplot.close("all")


def lines(axes):
    return {line.get_label(): line for line in axes.lines}


@pytest.mark.parametrize("name", MAKERS)
def test_every_figure_of_every_kind_of_result_has_data(name):
    with as_shown(made(name)) as (kind, _):
        names = list(kind.figures)
    assert names
    for each in names:
        assert all(panel.has_data() for panel in np.ravel(oldest.plot(made(name), each)))


def test_a_table_is_drawn_with_its_own_rates_and_interval():
    table = made("build_table").sel(sex="male", age=slice(110))
    axes = oldest.plot(made("build_table"))
    assert_allclose(lines(axes)["Males"].get_xydata(), np.transpose([table["age"], table["q"]]))
    band = axes.collections[1].get_paths()[0].vertices[:, 1]
    assert_allclose([band.min(), band.max()], [table["q_low"].min(), table["q_high"].max()])
    assert axes.figure.get_suptitle() == "SIMULATED DATA" and pyplot.get_fignums() == [axes.figure.number]


def test_it_is_the_figure_that_the_report_has(tmp_path, monkeypatch):
    drawn = {}
    monkeypatch.setattr(Section, "figure", lambda _, figure, name, caption: drawn.update({name: figure}))
    monkeypatch.setattr(Section, "key_figure", lambda _, figure, caption: drawn.update(summary=figure))
    describe_table(tmp_path, "a", made("build_table"), made("check_quality"))
    for ours, reports in {"table": "summary", "raw_rates": "table", "levels": "levels", "forecast": "forecast"}.items():
        for one, other in zip(np.ravel(oldest.plot(made("build_table"), ours)), drawn[reports].axes, strict=True):
            assert len(one.lines) == len(other.lines) > 0
            assert_allclose(one.lines[-1].get_xydata(), other.lines[-1].get_xydata())


def test_a_source_of_risk_that_was_not_measured_has_no_bar():
    risk, axes = made("longevity_risk"), oldest.plot(made("longevity_risk"))
    assert_allclose(
        [bar.get_height() for bar in axes.containers[0]], 100 * risk["change"].sel(view="run_off", level=0.9)
    )
    assert [text.get_text() for text in axes.texts].count("none given") == 2


def test_it_draws_on_the_callers_axes_and_leaves_the_rest_of_the_figure():
    left, right = Figure().subplots(1, 2)
    assert oldest.plot(made("build_table"), ax=right) is right
    assert "Females" in lines(right) and not left.has_data() and not pyplot.get_fignums()
    assert not left.figure.get_suptitle() and "SIMULATED DATA" in [text.get_text() for text in right.texts]


def test_several_panels_share_the_space_of_one_axes_and_keep_their_legend_there():
    top, bottom = Figure().subplots(2)
    space = bottom.get_position()
    first, second = oldest.plot(made("build_table"), "forecast", ax=bottom)
    assert first is bottom and first.get_position().x1 < second.get_position().x0
    assert_allclose(second.get_position().extents[1:], space.extents[1:])
    assert not top.figure.legends and first.get_legend().get_texts()[0].get_text() == "Age 95"


def test_one_sex_of_a_result_is_drawn_alone():
    assert [label for label in lines(oldest.plot(made("build_table").sel(sex="male"))) if label[0] != "_"] == ["Males"]
    assert list(lines(oldest.plot(made("forecast_rates").sel(sex=["female"])))) == ["Females"]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: oldest.plot(made("build_table"), "level"), "Did you mean 'levels'"),
        (lambda: oldest.plot(made("build_table"), ax=Figure().subplots(3)), "has 3 axes, and the figure has 1"),
        (lambda: oldest.plot(made("build_table"), ax=Figure()), "should be matplotlib's axes"),
        (lambda: oldest.plot("results/table.nc"), "`open_result` opens"),
        (lambda: oldest.plot(made("build_table")[["q_low"]]), "Give the whole result"),
        (lambda: oldest.plot(made("count_living").sel(age=[90])), "looks like the living, but lacks"),
        (lambda: oldest.plot(oldest.rank_fits([made("fit_law")])), "has no figure"),
    ],
)
def test_what_cannot_be_drawn_gets_a_plain_error(call, cause):
    with pytest.raises(oldest.OldestError, match=cause):
        call()
    assert not pyplot.get_fignums()


def test_a_forecast_is_drawn_as_far_as_its_horizon():
    experience = oldest.read_period_pair("example:deaths", "example:exposures").sel(age=slice(80, 90))
    forecast = oldest.forecast_rates(experience, horizon=60)
    for panel in oldest.plot(forecast, "rates"):
        assert max(line.get_xdata().max() for line in panel.lines) == forecast["year"].max()


def test_the_callers_settings_of_matplotlib_are_left_alone():
    code = (
        "import matplotlib as mpl; mpl.use('agg'); before = dict(mpl.rcParams); import oldest;"
        "assert oldest.plot(oldest.read_rates(2790)).get_axisbelow() is True; assert dict(mpl.rcParams) == before"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_the_workflows_results_are_drawn_and_summarised(whole_run, recwarn):
    paths = [path for path in (whole_run / "results").rglob("*.nc") if not {"batches", "validation"} & set(path.parts)]
    shown = [
        oldest.open_result(path) for path in {path.name: path for path in paths if path.stem != "what_if"}.values()
    ]
    assert len(shown) > 20
    for result in shown:
        assert np.ravel(oldest.plot(result))[0].has_data() and len(oldest.summary(result))
        pyplot.close("all")
