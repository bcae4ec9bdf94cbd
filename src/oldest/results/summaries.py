"""The headline figures of the kinds of result that no command prints as a table."""

from collections.abc import Iterator

import pandas as pd
import xarray as xr

from oldest.datasets import spans
from oldest.exporting.estimates import Estimate, as_frame, sex_heading
from oldest.graduation.stored_rows import records
from oldest.observed.figures import life_table_estimates
from oldest.report.projection.summary import TERM, annuity_estimates, factor_estimates
from oldest.report.schemes.groups import lives_of
from oldest.report.schemes.summary import graduation_estimates, value_estimates
from oldest.settings.base import FIRST_AGE

_FIT_STATISTICS = ["model", "status", "parameters", "aic", "bic", "chi_square_p", "signs_p", "runs_p"]
_RATIOS = ["basis", "sex", "ages", "deaths", "ratio", "low", "high", "credibility", "credible_ratio"]
_VIEWS = {"run_off": "in run-off", "one_year": "in one year"}


def totals(counts: xr.Dataset) -> pd.DataFrame:
    """Of deaths and exposure."""
    years = f" in {spans(counts['year'])}" if "year" in counts.dims else ""
    ages = {"": counts} | ({f" at {FIRST_AGE}+": counts.sel(age=slice(FIRST_AGE, None))} if _straddles(counts) else {})
    return as_frame(
        Estimate(f"{name}{words}{years}", lives, float(part[name].sum()))
        for name in ("deaths", "exposure", "pensions")
        if name in counts
        for words, whole in ages.items()
        for lives, part in by_sex(whole).items()
    )


def survivors(exposure: xr.Dataset) -> pd.DataFrame:
    figure = f"survivors above {FIRST_AGE} in {int(exposure['year'][-1]) + 1}"
    parts = by_sex(exposure.assign(total=exposure["survivors"].sum("age")))
    return as_frame(Estimate.of(part, "total", figure, lives) for lives, part in parts.items())


def life_table(life: xr.Dataset) -> pd.DataFrame:
    """Of several years, the last."""
    if "year" not in life.dims:
        return as_frame(life_table_estimates(life))
    year = int(life["year"][-1])
    estimates = life_table_estimates(life.sel(year=year))
    return as_frame(each._replace(figure=f"{each.figure} in {year}") for each in estimates)


def values(table: xr.Dataset) -> pd.DataFrame:
    prefixes = ["", "cohort_"] if "cohort_annuity" in table else [""]
    return as_frame(each for prefix in prefixes for each in value_estimates(by_sex(table), prefix))


def factors(scale: xr.Dataset) -> pd.DataFrame:
    return as_frame(factor_estimates(scale, f"{TERM}-year factor on m at {{}}"))


def projected_annuities(table: xr.Dataset) -> pd.DataFrame:
    return as_frame(annuity_estimates(table).values())


def graduation(result: xr.Dataset) -> pd.DataFrame:
    lives = lives_of(result, "last_age")
    # A population's graduation starts above all the usual ages.
    ends = int(result["first_age"].max()), int(result["last_age"].min())
    return as_frame(graduation_estimates(lives) or graduation_estimates(lives, ends))


def fit_statistics(fit: xr.Dataset | pd.DataFrame) -> pd.DataFrame:
    if isinstance(fit, pd.DataFrame):
        return fit[_FIT_STATISTICS]
    return pd.DataFrame([{name: fit[name].item() for name in _FIT_STATISTICS}])


def lee_carter(model: xr.Dataset) -> pd.DataFrame:
    names = {"drift": "drift of kt"} if "drift" in model else {"aic": "AIC", "bic": "BIC"}
    return as_frame(
        Estimate.of(part, name, figure, lives)
        for name, figure in names.items()
        for lives, part in by_sex(model).items()
    )


def ratios(rows: pd.DataFrame) -> pd.DataFrame:
    """Actual over expected: overall, or by band of high ages."""
    rows = rows[rows["split"] == "all"] if "split" in rows else rows
    return rows[[name for name in _RATIOS if name in rows]]


def liability(result: xr.Dataset) -> pd.DataFrame:
    return as_frame(_liability(result, "liability"))


def scheme(comparison: xr.Dataset) -> pd.DataFrame:
    """Under the base ending."""
    base = comparison.sel(ending=comparison.attrs["base"])
    name = "cohort_liability" if "cohort_liability" in base else "liability"
    return as_frame([*value_estimates(lives_of(base, "from_age")), *(_liability(base, name) if name in base else ())])


def risk(result: xr.Dataset) -> pd.DataFrame:
    changes = [
        Estimate(f"change at {100 * level:g}% {words}", "", float(change.sel(view=view)))
        for level, change in zip(result["level"].to_numpy(), result["change"].sel(source="all").T, strict=True)
        for view, words in _VIEWS.items()
    ]
    shock = Estimate.of(result, "standard_shock", "change under Solvency II's shock")
    return as_frame([Estimate.of(result, "liability", "liability"), *changes, shock])


def bridge(result: xr.Dataset) -> pd.DataFrame:
    return records(result, "bridge")[["step", "change", "liability"]]


def by_sex(result: xr.Dataset) -> dict[str, xr.Dataset]:
    if "sex" not in result.dims:
        return {"": result}
    return {sex_heading(sex): result.sel(sex=sex) for sex in result["sex"].to_numpy().tolist()}


def _liability(result: xr.Dataset, name: str) -> Iterator[Estimate]:
    yield Estimate.of(result, name, name.replace("_", " "))
    if "duration" in result:
        yield Estimate.of(result, "duration", "duration in years")
        yield Estimate.of(result, "share_after_95", "share paid after age 95")


def _straddles(counts: xr.Dataset) -> bool:
    return bool(counts["age"].min() < FIRST_AGE <= counts["age"].max())
