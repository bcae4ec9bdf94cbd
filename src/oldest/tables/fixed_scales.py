"""Three published scales with no uncertainty, which Li, Hardy and Tan set beside their own (their Appendix E)."""

import numpy as np
import xarray as xr

from oldest import limits
from oldest.basis.rates import no_table_year
from oldest.errors import OldestError, suggest
from oldest.numerics.arrays import Floats, Ints
from oldest.settings.base import SEXES
from oldest.settings.scales import FIXED_SCALES, PATH_YEARS
from oldest.tables.published import published_rates

_SCALE_AA = {"female": 923, "male": 924}
# Ages between which the yearly rate is graded, and its full value.
_VBT_2001 = {"female": ([45, 55, 85, 90], 0.005), "male": ([45, 55, 80, 90], 0.01)}
_CMI_ORIGIN = 1992


def is_fixed_scale(name: object) -> bool:
    return isinstance(name, str) and name in FIXED_SCALES


def fixed_scale(name: str, table_year: int | None) -> xr.Dataset:
    """A published scale, in the form that `read_scale` gives. Only the CMI's depends on the year."""
    if name == "cmi_92" and not table_year:
        raise no_table_year()
    first, ages = min(table_year or _CMI_ORIGIN, _CMI_ORIGIN), np.arange(limits.OLDEST_AGE + 1)
    terms = np.arange((table_year or first) - first + 2 * PATH_YEARS if name == "cmi_92" else 2)
    factors = np.array([fixed_factors(name, sex, ages, terms, first) for sex in SEXES])
    rates = xr.DataArray(
        1 - factors[:, 1:] / factors[:, :-1], {"sex": list(SEXES), "year": first + terms[1:], "age": ages}
    )
    return xr.Dataset(
        {"improvement": rates if name == "cmi_92" else rates.isel(year=0, drop=True)}, attrs={"scale": name}
    )


def fixed_factors(name: str, sex: str, ages: Ints, terms: Ints, from_year: int = _CMI_ORIGIN) -> Floats:
    """The factors by which q is multiplied, by (term, age).

    The CMI's improvement slows with the time since 1992. So a later table joins the scale at its own year.
    """
    years = np.asarray(terms)[:, None]
    if name == "aa":
        rates = published_rates(_SCALE_AA[sex])
        return np.asarray((1 - np.interp(ages, rates.index, rates)) ** years)
    if name == "vbt_2001":
        knots, rate = _VBT_2001[sex]
        return np.asarray((1 - np.interp(ages, knots, [0, rate, rate, 0])) ** years)
    if name == "cmi_92":
        floor, share = np.interp(ages, [60, 110], [0.13, 1]), np.interp(ages, [60, 110], [0.55, 0.29])
        start = max(from_year - _CMI_ORIGIN, 0)
        now, later = (floor + (1 - floor) * (1 - share) ** (elapsed / 20) for elapsed in (start, start + years))
        return np.asarray(later / now)
    raise OldestError(f"{name!r} is not a published scale", where="scale", remedy=suggest(name, FIXED_SCALES))
