"""Insured lives' experience by year and attained age, and by duration and smoking where the file has them."""

import re
from collections.abc import Callable

import xarray as xr

from oldest.datasets import attributes
from oldest.errors import OldestError
from oldest.experience.grouped import read_experience
from oldest.experience.groups import without_group_totals
from oldest.experience.periods import tabulate
from oldest.files import PathLike
from oldest.reading import labels
from oldest.reading.held import Frame, takes_frames
from oldest.reading.read import read_tables
from oldest.reading.table import Table
from oldest.settings.experience import ExperienceFile
from oldest.settings.keywords import takes_settings
from oldest.settings.projection.insured import InsuredSettings

ULTIMATE = "ultimate"

# Headings and labels, as `labels.heading_key` leaves them.
_HEADINGS = {
    "duration": ("duration", "dur", "policyduration", "selectduration", "duree"),
    "smoker": ("smoker", "smoking", "smokerstatus", "smokingstatus", "tobacco", "fumeur"),
}
_STATUSES = {
    "smoker": ("smoker", "smokers", "s", "sm", "y", "yes", "true", "tobacco"),
    "non_smoker": ("nonsmoker", "nonsmokers", "n", "ns", "no", "false", "nontobacco"),
    "unknown": ("unknown", "u", "unk", "unclassified", "indeterminate", "undetermined"),
}


@takes_settings(InsuredSettings, without=["simulate"])
@takes_frames
def read_insured(experience: PathLike | ExperienceFile | Frame | dict[str, object], **settings: object) -> xr.Dataset:
    """Read the experience of insured lives, by duration and smoker status where the file has them.

    Parameters
    ----------
    experience : str, path, dict or pandas.DataFrame
        The file or frame, with the year, age, sex, deaths and exposure. A dict has its `path` and any keywords of
        `read_experience`.

    Returns
    -------
    xarray.Dataset
        `deaths` and central `exposure` by sex, smoker, duration, year and age. If the file has no such column, every
        duration is "ultimate", or every smoker status is "unknown".

    Examples
    --------
    >>> rows = oldest.to_frame(oldest.read_period_pair("example:deaths", "example:exposures"))
    >>> insured = oldest.read_insured(rows.rename(columns={"exposure": "central_exposure"}))
    >>> insured["duration"].values.tolist()
    ['ultimate']
    """
    chosen = InsuredSettings.checked({"experience": experience, **settings})
    assert chosen.experience is not None
    file = chosen.experience
    tables = read_tables(file, lambda roles: roles >= {"age", "deaths"}, "year, age, deaths and exposure")
    parsers: dict[str, Callable[[str], str]] = {
        "duration": lambda text: _duration(text, chosen.ultimate_from),
        "smoker": lambda text: _status(text, chosen),
    }
    columns = {role: name for role, names in _HEADINGS.items() for name in names if name in tables[0]}
    # The columns are parsed here first, so that an error can name the line.
    for table in tables:
        present = {role: name for role, name in columns.items() if name in table}
        table = without_group_totals(table.without_totals("age", "year", "sex")[0], list(present.values()), [])
        for role, name in present.items():
            table.parse(name, parsers[role])
        if "duration" in present:
            _refuse_overlap(table, present["duration"])
    headings = {role: tables[0].headings[name] for role, name in columns.items()}
    taken = {labels.heading_key(heading) for heading in headings.values()}
    others = [name for name in file.factors if labels.heading_key(name) not in taken]
    rows = read_experience(file, factors=[*others, *headings.values()])
    for role, absent in (("duration", ULTIMATE), ("smoker", "unknown")):
        texts = rows[headings[role]] if role in headings else None
        rows[role] = absent if texts is None else texts.map({text: parsers[role](text) for text in texts.unique()})
    if not (rows["duration"] == ULTIMATE).any():
        raise OldestError(
            f"has no duration of {chosen.ultimate_from} or more, and the improvement scale is based on ultimate "
            "durations",
            where=file.path,
            remedy="Give the first ultimate duration as `ultimate_from`.",
        )
    insured = tabulate(rows, ["smoker", "duration"], attributes(rows.attrs, settings={"portfolio": chosen.plain()}))
    select = sorted(set(rows["duration"]) - {ULTIMATE}, key=int)
    return insured.sel(duration=[*select, ULTIMATE])


def _duration(text: str, ultimate_from: int) -> str:
    if labels.heading_key(text) in (ULTIMATE, "ult", "u"):
        return ULTIMATE
    try:
        first, width = labels.parse_age(text)
    except ValueError:
        first = width = 0
    if width == float("inf") or first >= ultimate_from:
        return ULTIMATE
    if width != 1:
        raise ValueError("is not a single duration, an open group such as 16+, or the word ultimate")
    return str(int(first))


def _refuse_overlap(table: Table, column: str) -> None:
    """Rows for 16+ beside rows for 17 would count the same lives twice."""
    starts = table.parse(column, lambda text: int(found[0]) if (found := re.search(r"\d+", text)) else -1, int)
    is_open = (starts >= 0) & table.holds(column, lambda text: _duration(text, 1000) == ULTIMATE)
    if is_open.any() and len(set(starts[is_open])) == 1:
        inside = ~is_open & (starts >= starts[is_open][0])
        table.refuse(inside, column, f"is also within {starts[is_open][0]}+", "Keep the single durations or the group.")


def _status(text: str, chosen: InsuredSettings) -> str:
    codes = {label: status for status, known in _STATUSES.items() for label in known}
    codes |= {labels.heading_key(code): status for code, status in chosen.smoker_codes.items()}
    if (key := labels.heading_key(text)) not in codes:
        raise ValueError("is not smoker, non-smoker or unknown; say what it means with `smoker_codes`")
    return codes[key]
