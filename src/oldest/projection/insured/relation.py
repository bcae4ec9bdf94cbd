"""From a population's scale to insured lives', by Brass's relation ln m* = h1 + h2 ln m (Li, Hardy and Tan 4.2)."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy.optimize import brentq

from oldest.basis.model_paths import SHARED, by_calendar_year
from oldest.datasets import Variable, attributes, settings_of, source_of, spans, stored_settings, variable
from oldest.errors import OldestError
from oldest.experience.insured import ULTIMATE
from oldest.notices import Notice, note, serious
from oldest.numerics.arrays import Floats
from oldest.numerics.pspline import pspline
from oldest.numerics.seeds import generator
from oldest.numerics.spline_regression import age_smoother
from oldest.projection.cells import in_pandemic
from oldest.projection.each_sex import each_sex
from oldest.projection.insured.mix import at_one_mix
from oldest.projection.insured.selection import compare_durations
from oldest.projection.insured.smokers import compare_smokers
from oldest.settings.projection.lee_carter import ScaleSettings
from oldest.settings.scales import PATH_YEARS

FEWEST_YEARS = 5
FEWEST_AGES = 4


@dataclass(frozen=True)
class Relation:
    """The relation at one age. `noise` is the variance of ln m* about the line, beyond that of Poisson counts.

    `noise` is negative where the deaths happen to vary less than Poisson counts, so that its average is unbiased.
    """

    h1: float = np.nan
    h2: float = np.nan
    h2_variance: float = np.inf
    noise: float = np.nan


def relate_insured(
    insured: xr.Dataset, model: xr.Dataset, scale: xr.Dataset, ages: tuple[int, int] | None = None
) -> xr.Dataset:
    """Find the improvement scale of insured lives, from their relation to the population's mortality.

    It rests on the ultimate durations, in the years that the population's model has fitted. The pace is measured within
    each class of smoker, and the base rates are for the last year's mix of those classes.

    Parameters
    ----------
    insured : xarray.Dataset
        From `read_insured` or `simulate_portfolio`.
    model : xarray.Dataset
        The population's model, from `fit_projection`.
    scale : xarray.Dataset
        The population's scale, from `estimate_scale`.
    ages : tuple of int, optional
        The first and last ages to use.

    Returns
    -------
    xarray.Dataset
        The scale. `h2(sex, age)` is its pace against the population's. It also has the tests of duration and smoking
        that the data allow.

    Examples
    --------
    >>> history = oldest.simulate_history(ages=(70, 89), years=(2000, 2019))
    >>> model = oldest.fit_projection(history, fit="poisson")
    >>> scale = oldest.estimate_scale(model, oldest.bootstrap_projection(model, 20))
    >>> insured = oldest.relate_insured(oldest.simulate_portfolio(model), model, scale)
    >>> insured.attrs["scale"]
    'insured'
    """
    known = settings_of(scale)
    where = source_of(insured)
    if absent := set(insured["sex"].to_numpy()) - set(model["sex"].to_numpy()):
        raise OldestError(
            f"has {absent.pop()}s, and the population has no lives of that sex",
            where=where,
            remedy="Use `rows` to leave that sex out.",
        )
    usual = ~model["set_aside"] if "set_aside" in model else model["kt"].notnull().all("sex")
    fitted = model["year"][usual & ~in_pandemic(model, known["pandemic"])]
    exposed = insured["exposure"].sel(duration=ULTIMATE).sum(["smoker", "age"])
    years = np.intersect1d(insured["year"][(exposed > 0).all("sex")], fitted)
    shared = np.intersect1d(insured["age"], model["age"])
    shared = shared if ages is None else shared[(shared >= ages[0]) & (shared <= ages[1])]
    kept = insured.sel(year=years, age=shared).fillna(0)
    dying = (kept["deaths"].sel(duration=ULTIMATE).sum("smoker") > 0).sum("year") >= FEWEST_YEARS
    ample = shared[dying.all("sex").to_numpy()]
    if len(ample) < FEWEST_AGES:
        raise OldestError(
            f"has {len(ample)} ages with ultimate deaths in {FEWEST_YEARS} of the population's years, and needs "
            f"{FEWEST_AGES}. The population has ages {spans(model['age'])} in {spans(fitted)}",
            where=where,
            remedy="Widen `ages` or `years`, or use the population's scale as it is.",
        )
    kept = kept.sel(age=slice(ample[0], ample[-1]))
    warnings = [
        note(
            "cells_left_out",
            f"The insured scale leaves out the {name}s {spans(left)}, which have no fitted population rates or too "
            "few deaths.",
        )
        for name in ("year", "age")
        if len(left := np.setdiff1d(insured[name], kept[name])) and not (name == "age" and ages)
    ]
    kept.attrs = attributes(scale.attrs, insured.attrs, warnings=warnings)

    def one_sex(one: xr.Dataset) -> xr.Dataset:
        cells = {"sex": one["sex"], "age": one["age"]}
        parts = [
            _relate(at_one_mix(one), model.sel(cells), scale.sel(cells)),
            compare_durations(one),
            compare_smokers(one),
        ]
        merged = xr.merge([part.drop_vars("sex", errors="ignore") for part in parts], join="exact", compat="equals")
        merged.attrs = attributes(*(part.attrs for part in parts))
        return merged

    result = each_sex(kept, one_sex).assign_attrs(scale="insured", base_year=int(years[-1]))
    if not by_calendar_year(scale):
        return result
    # The tests of duration have years of their own.
    population = scale[[*SHARED, "log_factor"]].sel(sex=result["sex"], age=result["age"]).rename(year="scale_year")
    return result.assign(population.data_vars).assign_attrs(last_year=scale.attrs["last_year"])


def fit_relation(deaths: Floats, exposure: Floats, log_population: Floats) -> Relation:
    """Weighted least squares on the counts. With ample deaths it is the paper's ordinary least squares of log rates.

    Unlike the paper's method, it can use years without deaths, and it does not mistake Poisson variation for noise in
    the relation.
    """
    used = exposure > 0
    deaths, exposure, x = deaths[used], exposure[used], log_population[used]
    if (deaths > 0).sum() < FEWEST_YEARS or np.ptp(x) < 1e-9:
        return Relation()
    design = np.column_stack([np.ones_like(x), x - x.mean()])
    line, noise = np.array([np.log(deaths.sum() / exposure.sum()), 0.0]), 0.0
    for _ in range(200):
        mean = exposure * np.exp(design @ line)
        excess = _noise(deaths, mean)
        noise = (noise + max(excess, 0)) / 2
        covariance = np.linalg.inv(design.T * (mean / (1 + noise * mean)) @ design)
        step = covariance @ design.T @ ((deaths - mean) / (1 + noise * mean))
        line += step / max(1.0, np.abs(design @ step).max())
        if np.abs(design @ step).max() < 1e-8 and abs(noise - max(excess, 0)) < 1e-8:
            return Relation(line[0] - line[1] * x.mean(), line[1], covariance[1, 1], excess)
    return Relation()


def _noise(deaths: Floats, mean: Floats) -> float:
    """The variance at which Pearson's chi-square equals its degrees of freedom."""

    def surplus(noise: float) -> float:
        return float(((deaths - mean) ** 2 / (mean + noise * mean**2)).sum() - (len(deaths) - 2))

    if surplus(0) <= 0:
        return surplus(0) / (len(deaths) - 2) / float(mean.mean())
    return 100.0 if surplus(100) >= 0 else float(brentq(surplus, 0, 100))


def _relate(insured: xr.Dataset, model: xr.Dataset, scale: xr.Dataset) -> xr.Dataset:
    known, chosen = settings_of(scale), stored_settings(scale, ScaleSettings)
    sex, ages, years = insured["sex"].item(), insured["age"].to_numpy(), insured["year"].to_numpy()
    ultimate = insured.sel(duration=ULTIMATE).sum("smoker").transpose("age", "year")
    deaths, exposure = ultimate["deaths"].to_numpy(), ultimate["exposure"].to_numpy()
    log_m = np.log(model["fitted"]) if "fitted" in model else model["ax"] + model["bx"] * model["kt"]
    population = xr.DataArray(log_m).sel(year=years).transpose("age", "year").to_numpy()
    relations = [fit_relation(*row) for row in zip(deaths, exposure, population, strict=True)]
    h1, h2_raw, error, noise = (np.array([getattr(each, name) for each in relations]) for name in vars(Relation()))
    sound = np.isfinite(error)
    if sound.sum() < FEWEST_AGES:
        raise OldestError(f"has too few {sex} deaths to relate to the population's", where=source_of(insured))

    # h2 is smoothed before negative values are set to 0. In the other order, noise alone would raise the improvement.
    smoother = age_smoother(ages, 1 / error, chosen.knot_spacing)
    pace = smoother @ np.nan_to_num(h2_raw)
    h2, h2_variance = np.maximum(pace, 0), smoother**2 @ np.where(sound, error, 0)
    if ages[0] == 0 and not sound[0]:
        h2[0], h2_variance[0] = h2[1], h2_variance[1]
    # An age with few deaths says little about the noise.
    counts = deaths.mean(axis=1)
    weights = np.where(sound, (counts / (1 + max(np.nanmedian(noise), 0) * counts)) ** 2, 0)
    u1 = np.maximum(age_smoother(ages, weights, 3 * chosen.knot_spacing) @ (2 * np.nan_to_num(noise)), 0)

    random, paths = generator(known["seed"], f"insured {sex}"), scale.sizes["path"]
    paces = h2 + (random.standard_normal((paths, len(ages))) * np.sqrt(np.where(sound, error, 0))) @ smoother.T
    # Each offset is the same at every term. That is right for one year's factor, and a little too wide for an annuity.
    offsets = random.standard_normal((paths, len(ages))) * np.sqrt(u1)
    warnings = []
    if (pace < 0).any():
        warnings.append(
            serious(
                "against_population",
                f"The mortality of insured {sex}s moves against the population's at ages {spans(ages[pace < 0])}. At "
                "those ages h2 is set to 0, so the scale gives them no improvement.",
            )
        )
    if by_calendar_year(scale):
        carried = {
            "pace": variable("age", h2, "the power to which the population's factor is raised"),
            "pace_paths": variable(
                "path age", paces.astype("f4"), "the power on the population's factor, in each path"
            ),
        }
    else:
        carried = _lee_carter_scale(scale, h2, h2_variance, u1, paces, warnings)
    grid = ultimate.reindex(year=np.arange(years[0], years[-1] + 1), fill_value=0)
    base = pspline(grid["deaths"], grid["exposure"], spacing=5.0).log_rate[:, -1]
    return xr.Dataset(
        {
            "u1": variable("age", u1, "variance of the log of the factor that does not grow with the term"),
            "h2": variable("age", h2, "pace of improvement against the population's, smoothed"),
            "h2_se": variable("age", np.sqrt(h2_variance), "standard error of h2"),
            "h1_raw": variable("age", h1, "intercept of the relation, before smoothing"),
            "h2_raw": variable("age", h2_raw, "slope of the relation, before smoothing"),
            "u1_raw": variable("age", 2 * noise, "u1 before smoothing"),
            "base": variable("age", np.exp(base), "ultimate central rate m in the base year, by 2D P-splines"),
            "offset_paths": variable("path age", offsets.astype("f4"), "each path's error of variance u1"),
            **carried,
        },
        coords={"age": ages, "term": np.arange(PATH_YEARS + 1)},
        attrs=attributes(insured.attrs, warnings=warnings),
    )


def _lee_carter_scale(
    scale: xr.Dataset, h2: Floats, h2_variance: Floats, u1: Floats, paces: Floats, warnings: list[Notice]
) -> dict[str, Variable]:
    """The paper's formula, and the population's paths at the insured lives' pace."""
    sex, ages, term = scale["sex"].item(), scale["age"].to_numpy(), settings_of(scale)["variance_years"]
    w, u2 = scale["w"].to_numpy(), (h2**2 + h2_variance) * scale["v"].to_numpy()
    if (loose := h2_variance * (w * term) ** 2 > 0.5 * (u1 + u2 * term)).any():
        warnings.append(
            serious(
                "narrow_intervals",
                f"At ages {spans(ages[loose])} the {sex} h2 is so uncertain that u1 and u2 miss over a third of the "
                f"variance at {term} years. As in Li, Hardy and Tan, they leave out most of the error in h2. The "
                "simulated paths include all of it.",
            )
        )
    carried = {
        "z": variable("age", h2 * w, "yearly change in insured ln m"),
        "u2": variable("age", u2, "yearly growth in the variance of the log of the factor"),
        "response": variable("age", h2 * scale["response"].to_numpy(), "h2 bx"),
        "response_paths": variable("path age", (paces * scale["response_paths"].to_numpy()).astype("f4"), "h2 bx"),
        "index_change": variable("term", scale["index_change"].to_numpy(), scale["index_change"].attrs["long_name"]),
        "index_paths": variable("path term", scale["index_paths"].to_numpy(), scale["index_paths"].attrs["long_name"]),
    }
    if "trend_change" in scale:
        size = np.sqrt(h2**2 + h2_variance) * scale["trend_change"].to_numpy()
        turns = (paces * scale["turn_paths"].to_numpy()).astype("f4")
        carried["trend_change"] = variable("age", size, "standard deviation of a lasting change in z")
        carried["turn_paths"] = variable("path age", turns, "each path's change in z")
    return carried
