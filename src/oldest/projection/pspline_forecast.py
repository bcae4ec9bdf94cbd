"""The P-spline surface: the paper's rival forecast (3.1), and the heat map of past improvement (3.7)."""

import numpy as np
import xarray as xr
from scipy.linalg import solve_triangular

from oldest.datasets import attributes, spans, variable
from oldest.notices import note
from oldest.numerics.arrays import Floats
from oldest.numerics.pspline import cubic_basis, pspline
from oldest.numerics.seeds import generator
from oldest.projection.cells import usable_cells, without_pandemic
from oldest.projection.each_sex import each_sex
from oldest.settings.projection.lee_carter import SurfaceSettings
from oldest.settings.scales import PATH_YEARS

_KNOT_SPACING = 5.0
_PATHS = 1000
# The forecast is fitted this far, whatever the horizon shown, and goes on in a straight line.
_FITTED_YEARS = 50


def forecast_surface(history: xr.Dataset, **settings: object) -> xr.Dataset:
    """Log rates smoothed over age and year by BIC, and forecast by treating the future as missing data.

    Keywords: `SurfaceSettings`.
    """
    chosen = SurfaceSettings.checked(settings)
    kept = without_pandemic(history, chosen.pandemic)
    base_year = int(kept["year"][(kept["deaths"].where(kept["exposure"] > 0).sum("age") > 0).all("sex")][-1])
    kept = kept.sel(year=slice(base_year)).reindex(year=np.arange(int(kept["year"][0]), base_year + _FITTED_YEARS + 1))
    surface = each_sex(kept, lambda one: _one_sex(one, chosen))
    return surface.assign_attrs(scale="p_spline", base_year=base_year)


def _one_sex(history: xr.Dataset, chosen: SurfaceSettings) -> xr.Dataset:
    sex, ages = history["sex"].item(), history["age"].to_numpy()
    deaths, exposure = usable_cells(
        *(history[name].transpose("year", "age").to_numpy() for name in ("deaths", "exposure"))
    )
    smooth = pspline(deaths, exposure, spacing=_KNOT_SPACING, smoothness="bic")
    log_m, base = smooth.log_rate, len(deaths) - _FITTED_YEARS - 1
    years, by_age = (cubic_basis(length, _KNOT_SPACING).toarray() for length in deaths.shape)
    coefficients = np.linalg.pinv(years) @ log_m @ np.linalg.pinv(by_age).T
    information = exposure * np.exp(np.minimum(log_m, 50))
    errors = _draw_errors(years, by_age, information, smooth.smoothness, generator(chosen.seed, f"surface {sex}"))

    ahead = years[base:] - years[base]
    beyond = ahead[-1] + np.arange(1, PATH_YEARS - _FITTED_YEARS + 1)[:, None] * (ahead[-1] - ahead[-2])
    past = np.full(log_m.shape, np.nan)
    past[1 : base + 1] = -np.expm1(np.diff(log_m[: base + 1], axis=0))
    warnings = []
    factor = np.exp(log_m[base + 25] - log_m[base])
    if (wild := (factor > 1.1) | (factor < 1 / 3)).any():
        warnings.append(
            note(
                "wild_forecast",
                f"In 25 years the {sex} P-spline forecast rises by over a tenth, or falls by over two thirds, at ages "
                f"{spans(ages[wild])}. It follows the last few years' slope, and Li, Hardy and Tan advise against "
                "projecting with it.",
            )
        )
    return xr.Dataset(
        {
            "log_m": variable("year age", log_m, "log of the central rate m, smoothed and then forecast"),
            "log_m_se": variable("year age", smooth.standard_error, "standard error of ln m"),
            "past_improvement": variable("year age", past, "fall in the smoothed m from the year before"),
            "base": variable("age", np.exp(log_m[base]), "central rate m in the base year"),
            "smoothness": variable("axis", list(smooth.smoothness), "smoothness chosen by BIC"),
            "edf": variable("", smooth.edf, "effective degrees of freedom"),
            "term_basis": variable("term year_knot", np.vstack([ahead, beyond]), "B-splines, less the base year's"),
            "age_basis": variable("age_knot age", by_age.T, "B-splines over age"),
            "coefficients": variable("year_knot age_knot", coefficients, "coefficients of ln m"),
            "coefficient_paths": variable(
                "path year_knot age_knot", (coefficients + errors).astype("f4"), "draws of those coefficients"
            ),
        },
        coords={"year": history["year"], "age": ages, "term": np.arange(PATH_YEARS + 1), "axis": ["year", "age"]},
        attrs=attributes(history.attrs, settings=chosen.plain(), warnings=warnings),
    )


def _draw_errors(
    years: Floats, ages: Floats, information: Floats, smoothness: tuple[float, ...], random: np.random.Generator
) -> Floats:
    """Normal draws with the covariance (B'WB + P)^-1 of equation 3.7. An annuity needs the cells' errors jointly."""
    shape = years.shape[1], ages.shape[1]
    by_year = np.einsum("ta,aj,al->tjl", information, ages, ages, optimize=True)
    precision = np.einsum("ti,tk,tjl->ijkl", years, years, by_year, optimize=True).reshape(shape[0] * shape[1], -1)
    rough = [(differences := np.diff(np.eye(count), 2, axis=0)).T @ differences for count in shape]
    precision = precision + smoothness[0] * np.kron(rough[0], np.eye(shape[1]))
    precision += smoothness[1] * np.kron(np.eye(shape[0]), rough[1])
    shocks = random.standard_normal((len(precision), _PATHS))
    return np.asarray(solve_triangular(np.linalg.cholesky(precision).T, shocks).T.reshape(_PATHS, *shape))
