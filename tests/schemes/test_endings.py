import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.integrate import quad
from scipy.interpolate import lagrange

from oldest import OldestError
from oldest.datasets import warnings_of
from oldest.experience.grouped import read_experience
from oldest.graduation.scheme import graduate_experience
from oldest.schemes.endings import end_table
from oldest.settings.schemes.ending import Ending
from oldest.settings.schemes.presets import PRESETS
from oldest.tables.sources import read_rates

FORCES = {
    "gompertz": lambda x: np.exp(-11 + 0.1 * x),
    "kannisto": lambda x: 1 / (1 + np.exp(12 - 0.115 * x)),
    "logistic": lambda x: 1 / (0.7 + np.exp(12 - 0.115 * x)),
}


def q_of(force, ages):
    return np.array([1 - np.exp(-quad(force, age, age + 1)[0]) for age in ages])


def table(first=60, **by_sex):
    ages = first + np.arange(len(next(iter(by_sex.values()))))
    return xr.Dataset({"q": (("sex", "age"), list(by_sex.values()))}, {"sex": list(by_sex), "age": ages})


LOWER = table(male=q_of(FORCES["kannisto"], range(60, 96)))


@pytest.fixture(scope="module")
def cpm():
    return graduate_experience(read_experience("example:cpm2014_male_lives"), models=["makeham_perks"])


@pytest.mark.parametrize(
    ("number", "preset", "last_kept", "largest"),
    [
        pytest.param(2337, "cmi00", 96, 1e-6, id="PCML00"),
        pytest.param(2385, "s1", 94, 2e-5, id="S1PML"),
        pytest.param(2381, "s1", 94, 3e-6, id="S1PFL"),
        pytest.param(2790, "cpm2014", 94, 2e-5, id="CPM2014 male"),
        pytest.param(2791, "cpm2014", 97, 2e-5, id="CPM2014 female"),
        pytest.param(987, "rp2000", 100, 4e-5, id="RP-2000 male"),
        pytest.param(1705, "elt15", 103, 1e-5, id="ELT15 male"),
        pytest.param(1606, "elt16", 103, 1.1e-3, id="ELT16 male"),
    ],
)
def test_presets_rebuild_published_tables_from_their_lower_ages(number, preset, last_kept, largest):
    published = read_rates(number)
    rebuilt = end_table(published.sel(age=slice(last_kept)), preset, published.sel(age=slice(103, None)))
    assert rebuilt.age[-1] >= published.age[-1]
    assert abs(rebuilt.q - published.q).max() < largest
    assert not warnings_of(rebuilt)


@pytest.mark.parametrize(("number", "last_kept", "target"), [(520, 92, 0.75), (521, 95, 0.65)])
def test_elt14_is_rebuilt_to_103_and_meets_its_target(number, last_kept, target):
    published = read_rates(number)
    rebuilt = end_table(published.sel(age=slice(last_kept)), "elt14")
    assert abs(rebuilt.q - published.q).sel(age=slice(103)).max() < 1e-3
    assert -np.log(1 - rebuilt.q.sel(age=105).item()) == pytest.approx(target)


@pytest.mark.parametrize("law", FORCES)
@pytest.mark.parametrize("by", ["regression", "least_squares", "derivatives"])
def test_a_law_carries_on_its_own_curve(law, by):
    ended = end_table(
        table(male=q_of(FORCES[law], range(60, 96))), {"extension": {"method": "law", "law": law, "by": by}}
    )
    assert ended.q.sel(sex="male", age=range(96, 120)).values == pytest.approx(
        q_of(FORCES[law], range(96, 120)), rel=4e-3
    )


def test_regression_is_weighted_and_uses_crude_rates(cpm):
    cells = cpm.sel(group="all", sex="male", age=slice(80, 95))
    weights = (cells.exposure + cells.deaths / 2) / (cells.q * (1 - cells.q))
    line = np.polyfit(cells.age + 0.5, np.log(cells.deaths / cells.exposure), 1, w=np.sqrt(weights))
    ended = end_table(cpm, "gompertz_regression")
    assert ended.q.sel(age=105).item() == pytest.approx(q_of(lambda x: np.exp(np.polyval(line, x)), [105])[0])
    assert "jumps at the join" in warnings_of(ended)[0]


def test_a_regression_says_when_it_drops_ages_with_no_deaths(cpm):
    ended = end_table(cpm.assign(deaths=cpm.deaths.where(~cpm.age.isin([92, 93]), 0)), "kannisto_regression")
    assert "leaves out ages 92-93" in warnings_of(ended)[0]


def test_howard_splices_by_the_cubic_through_four_ages():
    upper = read_rates(2790)
    ended = end_table(LOWER, "howard_splice", upper).sel(sex="male")
    cubic = lagrange([-1, 0, 10, 11], [*LOWER.q[0].sel(age=[89, 90]).values, *upper.q[0].sel(age=[100, 101]).values])
    assert ended.q.sel(age=slice(89, 101)).values == pytest.approx(cubic(np.arange(-1, 12)))
    assert ended.q.sel(age=slice(100, None)).values.tolist() == upper.q[0].sel(age=slice(100, None)).values.tolist()
    assert ended.basis.sel(age=[90, 91, 100, 115]).values.tolist() == [
        "lower table",
        "bridged",
        "other table",
        "closed",
    ]


def test_rules_of_thumb():
    def rates(ending, *ages, upper=None):
        return end_table(LOWER, ending, upper).q.sel(sex="male", age=list(ages)).values

    last, upper = LOWER.q[0, -1].item(), read_rates(2790)
    assert rates("constant", 96, 119, 120) == pytest.approx([last, last, 1])
    assert rates("howard_steps", 96, 114, 115) == pytest.approx([last + 0.02, last + 0.38, 1])
    assert rates("coale_kisker", 110, 111) == pytest.approx([1 - np.exp(-1), 1])
    assert rates("rp2014", 101, 119) == pytest.approx([*q_of(FORCES["kannisto"], [101]), 0.5], rel=1e-3)
    assert rates("cmi08", 100) == pytest.approx(
        q_of(lambda x: 1 - (1 - FORCES["kannisto"](90)) * ((120 - x) / 30) ** 0.95, [100]), rel=1e-4
    )
    assert rates({"preset": "elt16", "closure": "less_than_one"}, 120) == 1
    multiples = np.log(1 - rates("multiple", 95, 96, 110, upper=upper)) / np.log(1 - upper.q[0].sel(age=[95, 96, 110]))
    assert multiples.values == pytest.approx(multiples[0].item())
    doubled = rates({"extension": {"method": "multiple", "multiple": 2}}, 110, upper=upper)
    assert doubled == pytest.approx(1 - (1 - 0.58) ** 2)


def test_husteads_four_closures(cpm):
    own = cpm.q.sel(group="all", sex="male")
    forced, blended, short = (end_table(cpm, name).q[0] for name in ("forced", "blended", "less_than_one"))
    assert (forced == own).sel(age=slice(119)).all() and forced[-1] == 1
    assert (short == own).all() and short.age[-1] == 120 and short[-1] < 0.7
    assert np.diff(np.log(blended.sel(age=slice(95, None))), 2) == pytest.approx(0, abs=1e-12) and blended[-1] == 1
    # His Theory 1: 4% a year from 0.524 at 110, which reaches 1 at 127.
    theory = end_table(table(109, male=[0.5042, 0.5244]), {"preset": "pattern", "extension": {"rate": 0.04}}).q[0]
    assert theory.sel(age=[115, 120, 126, 127]).values.round(3).tolist() == [0.638, 0.776, 0.982, 1]
    assert theory.age[-1] == 127


@pytest.mark.parametrize("preset", PRESETS)
def test_every_preset_ends_the_example(cpm, preset):
    ended = end_table(cpm, preset, read_rates(2790))
    q = ended.q[0].to_series()
    assert q.index[0] == 55 and q.iloc[:-1].between(0, 1, inclusive="neither").all() and q.is_monotonic_increasing
    assert (q.iloc[-1] == 1) == (preset != "less_than_one")
    assert Ending.checked(Ending.checked(preset).plain()) == Ending.checked(preset)


def test_warnings_of_a_jump_a_fall_and_a_crossing():
    dropped = warnings_of(end_table(LOWER, {"extension": {"method": "constant", "q": 0.2}}))
    assert "jumps at the join" in dropped[0] and "falls with age at 96" in dropped[1]
    assert not warnings_of(end_table(LOWER, "constant"))
    steep = end_table(LOWER, {"extension": {"method": "steps", "step": 0.05}})
    assert steep.age[-1] == 111 and "closes there" in warnings_of(steep)[-1]
    both = table(
        female=q_of(lambda x: np.exp(-13 + 0.12 * x), range(60, 96)), male=q_of(FORCES["gompertz"], range(60, 96))
    )
    assert warnings_of(end_table(both, "gompertz_derivatives")) == [
        "the sexes cross: female rates are above male rates at ages 100-119"
    ]


def test_a_graduation_carried_past_its_data_says_so(cpm):
    ended = end_table(cpm, "rp2000")
    assert "the data end at 95" in warnings_of(ended)[0]
    assert pd.unique(ended.basis[0].values).tolist() == ["graduated", "extrapolated", "extended", "closed"]


def test_thin_data_at_the_join_and_a_polynomial_carried_on_are_warned_of(cpm):
    thin = cpm.assign(deaths=cpm.deaths / 1000, graduation=("sex", ["gm_1_3"]))
    few, polynomial = warnings_of(end_table(thin, {"from_age": 96}))
    assert "rests on only 5 deaths from 91 up" in few and "gm_1_3 is a polynomial" in polynomial
    join = end_table(thin, "spline").from_age.item()
    assert thin.deaths.sel(age=slice(join, None)).sum() < 25 <= thin.deaths.sel(age=slice(join - 1, None)).sum()


@pytest.mark.parametrize(
    ("ending", "cause"),
    [
        ("rp2000", "no rates at ages 96-100"),
        ("forced", "no rates at ages 96-119"),
        ("howard_splice", "no male table to join"),
        ({"preset": "howard_steps", "extension": {"step": 0.05}}, "gives q = 1.0"),
        ({"extension": "constant", "closure": "pattern"}, "does not bring q to 0.99"),
        ({"preset": "s2", "from_age": 62}, "ages 58-61"),
        ({"preset": "s2", "closure": {"age": 90}}, "after it closes"),
        ({"preset": "elt14", "extension": {"target_age": 90}}, "not below its target"),
        ("rp2015", "Did you mean 'rp2014'"),
        ({"preset": "s2", "extension": {"curvature": 1}}, "not a setting"),
    ],
)
def test_refusals(ending, cause):
    with pytest.raises(OldestError, match=cause):
        end_table(LOWER, ending)
