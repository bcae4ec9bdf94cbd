"""The endings of a study that names none, which depend on where its table stops."""

import xarray as xr

from oldest.errors import OldestError
from oldest.schemes.endings import closing_age
from oldest.settings.schemes.ending import Ending
from oldest.settings.schemes.scheme import AS_IT_STANDS, SchemeEndings


def endings_for(lower: xr.Dataset, chosen: SchemeEndings) -> dict[str, Ending]:
    if chosen.endings:
        return chosen.endings
    graduated = "last_age" in lower
    # A graduation needs no lead-in to a splice, since its own model can be extrapolated.
    endings = {
        name: ending.model_copy(update={"lead_in": not (graduated and ending.from_age)})
        for name, ending in chosen.chosen_endings().items()
    }
    if not graduated:
        by_sex = [lower["q"].sel(sex=sex).dropna("age") for sex in lower["sex"]]
        lasts = [int(q["age"].max()) for q in by_sex if closing_age(q) is None]
        endings = {
            name: ending
            for name, ending in endings.items()
            if ending.from_age or (lasts and (ending.closure.age or 999) > max(lasts))
        } | ({} if lasts else {AS_IT_STANDS: Ending()})
    if chosen.base and chosen.base not in endings:
        cause = f"is {chosen.base!r}, and the endings that suit this table are {', '.join(endings)}"
        raise OldestError(cause, where="base", remedy="Remove `base`, or list the `endings`.")
    return endings
