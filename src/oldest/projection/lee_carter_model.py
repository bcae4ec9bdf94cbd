"""A projection's model: the Lee-Carter fit, its index with outliers, and the rates from which the forecast starts."""

import numpy as np
import xarray as xr

from oldest.datasets import Variable, attributes, source_of, spans, variable
from oldest.errors import OldestError
from oldest.notices import Notice, note, serious
from oldest.numerics.arima import Arima, fit_arima, lasts
from oldest.numerics.arrays import Floats, Ints
from oldest.numerics.bilinear import match_deaths
from oldest.numerics.counts import moment_dispersion
from oldest.numerics.outliers import find_outliers, most_outliers
from oldest.numerics.pspline import pspline
from oldest.projection.cells import YEARS_TO_TELL, usable_cells
from oldest.projection.cells import in_pandemic as in_pandemic
from oldest.projection.cells import without_pandemic as without_pandemic
from oldest.projection.each_sex import each_sex
from oldest.projection.index_paths import expected_change, recurring_events
from oldest.projection.lee_carter_fit import fit_lee_carter, likelihood_ratio_test
from oldest.settings.keywords import takes_settings
from oldest.settings.projection.lee_carter import FIT_METHODS, ModelSettings
from oldest.settings.scales import PATH_YEARS

FEWEST_YEARS = 10
FEWEST_AGES = 4
_RECENT_YEARS = 5
_MUCH_CHANCE = 0.3
_STATISTICS = ("log_likelihood", "deviance", "parameters", "aic", "bic")


@takes_settings(ModelSettings)
def fit_projection(history: xr.Dataset, **settings: object) -> xr.Dataset:
    """Fit Lee-Carter and a time series for its index, as Li, Hardy and Tan do.

    Parameters
    ----------
    history : xarray.Dataset
        `deaths` and central `exposure` by sex, year and age.

    Returns
    -------
    xarray.Dataset
        The fit, the drift and outliers of its index, and the base rates. The attribute `base_year` is the last year of
        data that is not in the `pandemic`.

    Examples
    --------
    >>> history = oldest.simulate_history(ages=(70, 89), years=(2000, 2019))
    >>> model = oldest.fit_projection(history, fit="poisson")
    >>> model.attrs["base_year"]
    2019
    """
    chosen = ModelSettings.checked(settings)
    if "sex" not in history.dims:
        raise OldestError("a projection needs the dimension `sex`", remedy='Use `.expand_dims(sex=["male"])`.')
    kept = without_pandemic(history, chosen.pandemic)
    years = history["year"].to_numpy()
    if (np.diff(years) != 1).any() or (np.diff(history["age"]) != 1).any():
        raise OldestError("a projection needs every year and age in order", remedy="Give NaN for any without data.")
    has_deaths = ((kept["deaths"].where(kept["exposure"] > 0)).sum("age") > 0).all("sex").to_numpy()
    fewest = FEWEST_YEARS + 3 * (chosen.arima[0] + chosen.arima[2])
    if has_deaths.sum() < fewest or history.sizes["age"] < FEWEST_AGES:
        raise OldestError(
            f"has {has_deaths.sum()} years and {history.sizes['age']} ages to fit, and this projection needs "
            f"{fewest} and {FEWEST_AGES}",
            where=source_of(history),
            remedy="Widen `years` or `ages`, or lower the order in `arima`.",
        )
    span = years[has_deaths][[0, -1]]
    model = each_sex(history, lambda one: _fit_one_sex(one, chosen, span))
    model = model.assign({name: history[name] for name in history.data_vars})
    return model.assign_attrs(base_year=int(span[1]), first_year=int(span[0]))


def _fit_one_sex(history: xr.Dataset, chosen: ModelSettings, span: Ints) -> xr.Dataset:
    sex, years = history["sex"].item(), history["year"].to_numpy()
    aside = in_pandemic(history, chosen.pandemic).to_numpy()
    in_span = (years >= span[0]) & (years <= span[1])
    fit, comparison, warnings = _compared(history.isel(year=~aside & in_span), chosen.fit)
    if (unfitted := fit["bx"].isnull()).any():
        raise OldestError(
            f"has too few {sex} deaths to project ages {spans(fit['age'][unfitted])}",
            where=source_of(history),
            remedy="Narrow `ages`, or use `model: age_period_cohort`, which takes few deaths and bands of ages.",
        )
    a, b, k = fit["ax"].to_numpy(), fit["bx"].to_numpy(), fit["kt"].reindex(year=years).to_numpy()
    order, search = chosen.arima, chosen.outliers
    if search.search:
        arima = find_outliers(k[in_span], order, search.critical_value, decay=search.decay)
    else:
        arima = fit_arima(k[in_span], order, decay=search.decay)
    underlying = np.full(len(years), np.nan)
    underlying[years >= span[0]] = arima.underlying(int(years[-1] - span[1]))

    # The index in the pandemic's years does not affect the fit. It is measured with the other years' ax and bx.
    deaths, exposure = usable_cells(
        *(history[name].transpose("age", "year").to_numpy() for name in ("deaths", "exposure"))
    )
    excess = np.full(len(years), np.nan)
    if aside.any():
        k = np.where(aside, match_deaths(a, b, np.nan_to_num(underlying), deaths, exposure), k)
        excess[aside] = (k - underlying)[aside]
    events = recurring_events(arima, excess[np.isfinite(excess)], len(b), search)
    change = expected_change(arima, events)

    seen = np.isfinite(k) & ~aside
    mean = exposure[:, seen] * np.exp(a[:, None] + np.outer(b, k[seen]))
    overdispersion = np.sqrt(moment_dispersion(deaths[:, seen], mean))
    chance = 2 * np.mean(1 / (b**2 @ mean)) / max(arima.variance, 1e-300)
    if order == (0, 1, 0) and chance > _MUCH_CHANCE:
        warnings.append(
            note(
                "wide_intervals",
                f"About {min(chance, 1):.0%} of the variance of the {sex} index's yearly steps is sampling error, "
                "since the deaths are few. A random walk treats that error as permanent, so the intervals are too "
                "wide. Fit more ages, or try `arima: [0, 1, 1]`.",
            )
        )
    base = int(np.searchsorted(years, span[1]))
    expected = exposure[:, base] * np.exp(a + b * k[base])
    # The model can be biased at an age for decades. The last year's smoothed actual over expected corrects that.
    weights = 1 / (1 + fit["dispersion"].to_numpy() * expected)
    miss = pspline(deaths[:, base], expected, weights, spacing=min(5, len(b) // 2), order=1).log_rate
    kinds, sizes, t_values = np.full(len(years), "", dtype=object), excess.copy(), np.full(len(years), np.nan)
    kinds[np.isfinite(excess)] = "pandemic"
    places = [position + int(in_span.argmax()) for _, position in arima.outliers]
    kinds[places], sizes[places], t_values[places] = [kind for kind, _ in arima.outliers], arima.sizes, arima.t_values
    warnings += _index_warnings(sex, arima, int(span[0]), chosen)
    if chosen.pandemic and not aside.any():
        warnings.append(
            note(
                "setting_without_effect",
                f"The pandemic of {spans(chosen.pandemic)} is outside the years fitted, and changes nothing.",
            )
        )
    return xr.Dataset(
        {
            **{name: fit[name] for name in ("ax", "bx", "dispersion")},
            "stray": variable(
                "age", overdispersion, "standard deviation of ln m about the model, beyond Poisson variation"
            ),
            "kt": variable("year", k, "mortality index"),
            "underlying": variable("year", underlying, "the index without temporary outliers or the pandemic"),
            "outlier": variable("year", kinds.astype(str), "kind of outlier that starts in the year, if any"),
            "outlier_size": variable("year", sizes, "the outlier's effect on the index in that year"),
            "outlier_t": variable("year", t_values, "the outlier's t-value"),
            "index_change": variable("term", change, "best estimate of the index's change from the base year"),
            "base": variable("age", np.exp(a + b * underlying[base] + miss), "central rate m in the base year"),
            **_index_variables(arima),
            **comparison,
        },
        coords={"age": history["age"], "year": years, "term": np.arange(PATH_YEARS + 1), "method": list(FIT_METHODS)},
        attrs=attributes(fit.attrs, settings=chosen.plain(), warnings=warnings),
    )


def _compared(history: xr.Dataset, method: str) -> tuple[xr.Dataset, dict[str, Variable], list[Notice]]:
    """The fit chosen, and the statistics of all three."""
    fits, warnings = {method: fit_lee_carter(history, method)}, []
    for other in FIT_METHODS:
        try:
            fits[other] = fits[other] if other in fits else fit_lee_carter(history, other)
        except OldestError as error:
            warnings.append(note("test_not_run", f"One fit is missing from the comparison: {error.cause}."))
    comparison = {
        name: variable(
            "method",
            [float(fits[each][name]) if each in fits else np.nan for each in FIT_METHODS],
            fits[method][name].attrs["long_name"],
        )
        for name in _STATISTICS
    }
    if "poisson" in fits and "negative_binomial" in fits:
        test = likelihood_ratio_test(fits["poisson"], fits["negative_binomial"])
        comparison |= {str(name): variable("", each.item(), each.attrs["long_name"]) for name, each in test.items()}
    return fits[method], comparison, warnings


def _index_variables(arima: Arima) -> dict[str, Variable]:
    has_drift = arima.process.differences < 2
    drift, error = (arima.coefficients[0], np.sqrt(arima.covariance[0, 0])) if has_drift else (np.nan, np.nan)

    def lags(values: Floats) -> Floats:
        return np.append(values, np.full(3 - len(values), np.nan))

    return {
        "drift": variable("", drift, "yearly drift of the index, apart from outliers"),
        "drift_se": variable("", error, "standard error of the drift"),
        "variance": variable("", arima.variance, "variance of the index's yearly innovation, apart from outliers"),
        "ar": variable("lag", lags(arima.process.ar), "autoregressive coefficients"),
        "ma": variable("lag", lags(arima.process.ma), "moving-average coefficients, as in x = e + ma e(-1)"),
    }


def _index_warnings(sex: str, arima: Arima, first_year: int, chosen: ModelSettings) -> list[Notice]:
    warnings = []
    for kind, position in arima.outliers:
        if position >= len(arima.series) - _RECENT_YEARS:
            effect = "stays in the jump-off level" if lasts(kind) else "is left out of the jump-off level"
            effect += " and, since it may recur, moves the drift" * (lasts(kind) and chosen.outliers.recur)
            too_soon = len(arima.series) - 1 - position < YEARS_TO_TELL
            when = "too recent to tell whether it will last" if too_soon else "near the end of the data"
            warnings.append(
                serious(
                    "recent_outlier",
                    f"The {sex} index has an outlier in {first_year + position}, {when}. It is treated as an outlier "
                    f"of the type '{kind.replace('_', ' ')}', so it {effect}. If it is a pandemic, give its years as "
                    "`pandemic`.",
                )
            )
    if len(arima.outliers) >= most_outliers(arima.series):
        warnings.append(
            serious(
                "poor_fit",
                f"A fifth of the {sex} index's years are outliers. Raise `critical_value`, or change `arima`.",
            )
        )
    if arima.process.at_boundary:
        warnings.append(
            serious(
                "poor_fit", f"The {sex} index's ARIMA{chosen.arima} has a root on the unit circle. Try a lower order."
            )
        )
    return warnings
