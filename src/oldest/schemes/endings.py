"""Ending a table: its own rates, then a bridge, an extension, a cap and a closure."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from oldest.basis.table_errors import graduation_errors, packed_graduation_errors
from oldest.datasets import attributes, spans, variable
from oldest.errors import OldestError
from oldest.notices import Notice, note, serious
from oldest.numerics.arrays import Floats
from oldest.schemes.extensions import EXTENSIONS, polynomial_through
from oldest.schemes.join import AGES, Join
from oldest.schemes.law_extensions import lead_in
from oldest.settings.base import FIRST_AGE, for_sex
from oldest.settings.schemes.ending import Ending
from oldest.settings.schemes.extensions import MultipleExtension, TableExtension
from oldest.settings.schemes.fitting import PERCENTAGES
from oldest.settings.schemes.presets import PUBLISHED

ULTIMATE_AGE = 120

_NEARLY_CERTAIN = 0.99
_JUMP = 0.02  # a jump is a rise that differs from those on either side by this share of q
_FEW_DEATHS = 25
_POLYNOMIAL = re.compile(r"quadratic|gm_(?![01]_2).*")
_EARLY = 90
_MADE_FOR_95 = ("constant", "steps", "spline", "curvature", "plateau", "cubic", "constraint")
_FALLS_FROM = 40  # rates do fall in childhood, and after the accidents of youth


def end_table(
    lower: xr.Dataset,
    ending: Ending | str | Mapping[str, Any],
    upper: xr.Dataset | None = None,
    *,
    keep_closed: bool = False,
) -> xr.Dataset:
    """Extend a table to the highest ages, and close it.

    The result's warnings tell of a jump at the join, of rates that fall with age, and of the sexes crossing.

    Parameters
    ----------
    lower : xarray.Dataset
        A table with `q(sex, age)`, or a graduation of one group.
    ending : str or dict
        A preset such as `"howard_steps"`, `"s2"` or `"howard_splice"`, or the keys of an ending in a study.
    upper : xarray.Dataset, optional
        The table of the oldest ages, for an ending that joins one.
    keep_closed : bool, default False
        Whether to leave alone a sex whose table is already closed, if the ending has no `from_age`.

    Returns
    -------
    xarray.Dataset
        `q(sex, age)`, and the `basis` of each rate.

    Examples
    --------
    >>> rows = oldest.read_experience("example:cpm2014_male_lives")
    >>> table = oldest.end_table(oldest.graduate_experience(rows), "howard_splice", oldest.read_rates(2790))
    >>> round(float(oldest.value_table(table, interest=0.04)["annuity"].sel(sex="male", age=65)), 3)
    11.919
    """
    chosen = Ending.checked(dict(ending) if isinstance(ending, Mapping) else ending)
    if lower.sizes.get("group") == 1:
        lower = lower.isel(group=0, drop=True)
    if "q" not in lower or set(lower["q"].dims) != {"sex", "age"}:
        raise OldestError("the table to end needs q by sex and age", remedy="Select one group of a graduation.")
    if "last_age" in lower:  # a group may have only one of the sexes
        lower = lower.isel(sex=lower["last_age"].notnull().to_numpy())
    follows = isinstance(chosen.extension, TableExtension | MultipleExtension)
    sexes = [str(sex) for sex in lower["sex"].to_numpy()]
    if follows and (lacking := [sex for sex in sexes if upper is None or sex not in upper["sex"]]):
        raise OldestError(f"has no {lacking[0]} table to join", remedy="Give one for each sex as `high_ages`.")
    upper = upper if follows else None
    errors = packed_graduation_errors(graduation_errors(lower), tuple(sexes), lower["age"].to_numpy())
    lower = lower.reindex(age=AGES)
    # A graduation can give any age, so it starts with the data of either sex; other tables, where both have rates.
    first = int(lower["first_age"].min() if "first_age" in lower else lower["q"].notnull().argmax("age").max())

    q, basis = np.ones((len(sexes), len(AGES))), np.full((len(sexes), len(AGES)), "closed", dtype=object)
    joins, lasts, warnings = [], [], []
    for row, sex in enumerate(sexes):
        own = lower.sel(sex=sex)
        its = _unless_closed(own, chosen) if keep_closed else chosen
        try:
            join = _join(own, its, upper)
            with np.errstate(all="ignore"):  # a formula may fail at ages that the table does not use
                rates, labels = _ended(join, its, first)
        except OldestError as error:
            raise OldestError(f"for {sex}s, the ending {error.cause}", remedy=error.remedy) from None
        q[row, : len(rates)], basis[row, : len(rates)] = rates, labels
        if "first_age" in lower:
            basis[row, : int(lower["first_age"][row])] = "extrapolated"
        joins.append(join.age)
        lasts.append(len(rates) - 1)
        warnings += [
            each.reworded(f"for {sex}s, {each}") for each in (*join.warnings, *_faults(rates, labels, join, its, own))
        ]
    shown = slice(first, max(lasts) + 1)
    if set(sexes) == {"female", "male"}:
        female, male = q[sexes.index("female"), shown], q[sexes.index("male"), shown]
        if (crossed := (female > male + 1e-9) & (female < 1)).any():
            warnings.append(
                serious(
                    "sexes_cross",
                    f"the sexes cross: female rates are above male rates at ages {spans(AGES[shown][crossed])}",
                )
            )
    parents = [lower.attrs] if upper is None else [lower.attrs, upper.attrs | {"settings": "{}"}]
    attrs = attributes(*parents, settings={"ending": chosen.plain()}, warnings=warnings)
    return xr.Dataset(
        {
            "q": variable("sex age", q[:, shown], "q, the chance of dying within a year of the exact age"),
            "basis": variable("sex age", basis[:, shown].astype(str), "which piece of the table gives the rate"),
            "from_age": variable("sex", joins, "first age that the ending gives"),
            **errors,
        },
        coords={"sex": sexes, "age": AGES[shown]},
        attrs=attrs | {key: lower.attrs[key] for key in ("table_year",) if key in lower.attrs},
    )


def closing_age(q: xr.DataArray) -> int | None:
    """The last age of one sex's table, or None if the table needs an ending.

    It needs none if q reaches 1 or nearly 1, or if it runs to the ultimate age.
    """
    q = q.dropna("age")
    ages = q["age"].to_numpy()
    if (q == 1).any():
        return int(ages[q == 1][0])
    return int(ages[-1]) if q[-1] >= _NEARLY_CERTAIN or ages[-1] >= ULTIMATE_AGE - 1 else None


def _unless_closed(lower: xr.Dataset, ending: Ending) -> Ending:
    if ending.from_age or "last_age" in lower or (age := closing_age(lower["q"])) is None:
        return ending
    return Ending.checked(
        {"closure": {"method": "forced" if lower["q"].sel(age=age) == 1 else "less_than_one", "age": age}}
    )


def _join(lower: xr.Dataset, ending: Ending, upper: xr.Dataset | None) -> Join:
    sex, q = str(lower["sex"].item()), lower["q"].to_numpy().astype(float)
    graduated = "last_age" in lower
    last = int(lower["last_age"]) if graduated else int(AGES[q < 1].max(initial=0))
    deaths, exposure = (lower[name].to_numpy() if graduated else None for name in ("deaths", "exposure"))
    # The data are taken to end where only a few deaths are left above.
    left = np.zeros(0) if deaths is None else np.nancumsum(deaths[::-1])
    end, given = int((left >= _FEW_DEATHS).sum()) or last + 1, for_sex(ending.from_age, sex)
    age, led_from, warnings = end if given is None else given, None, []
    above = None if upper is None else upper["q"].sel(sex=sex).reindex(age=AGES).to_numpy()
    offset, model = float(lower.attrs.get("age_offset", 0)), str(lower["graduation"].item()) if graduated else ""
    if ending.lead_in and end < min(_EARLY, given or FIRST_AGE):
        age, led_from, by = given or FIRST_AGE, end, "the standard"
        if model not in PERCENTAGES or np.isnan(q[end:age]).any():
            q, by = lead_in(q, end, age, graduated), "Kannisto's law"
        text = (
            f"the data run out at age {end}, so {by} extends the rates to age {age - 1}. The rates at older ages are "
            "not based on any experience"
        )
        warnings.append(serious("early_join", text))
    elif given is None and end < _EARLY and ending.extension.method in _MADE_FOR_95:
        text = (
            f"the ending is designed to start near age 95, but the data run out at age {end}. Give the ending "
            "`lead_in: true`"
        )
        warnings.append(serious("early_join", text))
    return Join(
        sex, age, q, last, deaths, exposure, offset, above, model, warnings, ending.preset in PUBLISHED, led_from
    )


def _ended(join: Join, ending: Ending, first: int) -> tuple[Floats, NDArray[Any]]:
    """q and its basis from age 0 to the last."""
    if join.age <= first:
        raise OldestError(f"starts at {join.age}, and the table only at {first}", remedy="Raise `from_age`.")
    if not (known := join.q[first : join.age] < 1).all():
        raise OldestError(
            f"starts at {join.age}, but the lower table has no rates at ages {spans(AGES[first : join.age][~known])}",
            remedy="Lower `from_age`, as in {preset: s2, from_age: 91}.",
        )
    extended, own = join.age <= AGES, ending.extension.method == "own"
    q = np.where(extended, EXTENSIONS[ending.extension.method](ending.extension, join), join.q)
    basis = np.where(join.last_supported < AGES, "extrapolated", "lower table" if join.deaths is None else "graduated")
    basis = basis.astype(object)
    if join.led_from:
        basis[join.led_from : join.age] = "led in"
    if not own:
        basis[extended] = "other table" if ending.extension.method == "table" else "extended"
    if ending.bridge:
        _bridge(q, basis, join, ending)
    if ending.cap:
        capped = extended & (q > ending.cap)
        q[capped], basis[capped] = ending.cap, "capped"
    last = _close(q, basis, join, ending, first)
    if not own and last < join.age:
        raise OldestError(f"would start at {join.age}, after it closes at {last}", remedy="Give a lower `from_age`.")
    q, basis = q[: last + 1], basis[: last + 1]
    if (missing := np.isnan(q[first:])).any():
        remedy = "Choose another extension or `from_age`, or close the table earlier, as in closure: {age: 110}."
        raise OldestError(f"has no rates at ages {spans(first + np.flatnonzero(missing))}", remedy=remedy)
    wrong = (q < 0) | (q > 1) | ((q == 1) & (AGES[: last + 1] < last)) | ((q == 0) & extended[: last + 1])
    if wrong.any():
        remedy = "Add a `cap`, close the table earlier, or use the closure `pattern`."
        raise OldestError(f"gives q = {q[wrong][0]:.3f} at age {wrong.argmax()}", remedy=remedy)
    return q, basis


def _bridge(q: Floats, basis: NDArray[Any], join: Join, ending: Ending) -> None:
    assert ending.bridge
    to_age, below, above = ending.bridge.to_age, ending.bridge.below, ending.bridge.above
    span, far = join.years_to(to_age), q[to_age : to_age + above]
    if len(far) < above or not (far < 1).all():
        raise OldestError(f"has no rates below 1 to bridge to at ages {spans(range(to_age, to_age + above))}")
    places = [*range(-below, 0), *range(span, span + above)]
    curve = polynomial_through(
        *((place, 0, rate) for place, rate in zip(places, [*join.kept(below), *far], strict=True))
    )
    q[join.age : to_age], basis[join.age : to_age] = curve(np.arange(span)), "bridged"


def _close(q: Floats, basis: NDArray[Any], join: Join, ending: Ending, first: int) -> int:
    """Close in place, and give the last age."""
    closure = ending.closure
    followed = join.q if ending.extension.method == "own" and join.deaths is None else join.upper
    closes = AGES[followed == 1] if followed is not None else []
    last = closure.age if closure.age is not None else int(closes[0]) if len(closes) else ULTIMATE_AGE
    if closure.method == "pattern":
        reached = AGES[(q >= _NEARLY_CERTAIN) & (join.age <= AGES)]
        if not len(reached):
            remedy = "Choose a steeper extension, or another closure."
            raise OldestError(f"does not bring q to {_NEARLY_CERTAIN} by age {AGES[-1]}", remedy=remedy)
        last = int(reached[0])
    elif closure.age is None and closure.method != "blended" and (q[join.age : last] >= 1).any():
        last = join.age + int((q[join.age : last] >= 1).argmax())
        q[last] = 1.0
        join.warnings.append(note("early_closure", f"q reaches 1 at {last}, so the table closes there"))
    if last <= first:
        raise OldestError(f"closes at {last}, and the table only starts at {first}")
    if closure.method == "blended":
        start = join.age if closure.from_age is None else closure.from_age
        if not first < start < last:
            raise OldestError(f"cannot blend from age {start} to {last}", remedy="Give the closure a `from_age`.")
        q[start:last] = q[start - 1] ** (1 - np.arange(1, last - start + 1) / (last - start + 1))
        basis[start:last] = "blended"
    if closure.method != "less_than_one":
        q[last], basis[last] = 1.0, "closed"
    return last


def _faults(q: Floats, basis: NDArray[Any], join: Join, ending: Ending, lower: xr.Dataset) -> Iterator[Notice]:
    rises = np.diff(np.where(basis == "closed", np.nan, q), prepend=np.nan, append=np.nan)
    for age in (join.age, *([ending.bridge.to_age] if ending.bridge else [])):
        beside = rises[age - 1 : age + 2 : 2]
        beside = beside[np.isfinite(beside)]
        if age >= len(q) or not len(beside):
            continue
        if max(beside.min() - rises[age], rises[age] - beside.max()) > _JUMP * q[age - 1]:
            yield serious(
                "jump_at_join", f"q jumps at the join, from {q[age - 1]:.4f} at {age - 1} to {q[age]:.4f} at {age}"
            )
    if (falling := (rises[:-1] < -1e-12) & (AGES[: len(q)] > _FALLS_FROM)).any():
        yield serious("falling_rates", f"q falls with age at {spans(np.flatnonzero(falling))}")
    if (carried := (basis == "extrapolated") & (AGES[: len(q)] < join.age)).any():
        yield note(
            "extrapolated",
            f"the data end at {join.last_supported}, so the graduation is extrapolated to "
            f"{np.flatnonzero(carried)[-1]}",
        )
    elif (
        join.deaths is not None
        and not join.led_from
        and (near := float(lower.get("lives_died", lower["deaths"])[max(join.age - 5, 0) :].sum())) < _FEW_DEATHS
    ):
        yield serious(
            "few_deaths",
            f"the join at {join.age} rests on only {near:.0f} deaths from {join.age - 5} upwards. Try a lower "
            "`from_age`",
        )
    if _POLYNOMIAL.fullmatch(join.model) and (basis == "extrapolated").sum() > 5:
        yield serious("extrapolated", f"{join.model} is a polynomial, which cannot be trusted this far past the data")
