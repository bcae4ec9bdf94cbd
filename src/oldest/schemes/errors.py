"""A basis's errors in the log of the hazard, at every age and for both sexes, as `Group.value_with` takes them."""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from oldest.basis.rates import Basis
from oldest.numerics.arrays import Floats, Ints, batches
from oldest.progress import with_progress
from oldest.schemes.assumptions import AGES, TABLES
from oldest.schemes.group_value import Errors, Group
from oldest.settings.base import SEXES

EVERY_AGE = np.arange(AGES)
_DRAWS_AT_ONCE = 20  # so that they stay in the processor's cache
_DRAWS_MADE_AT_ONCE = 200

Source = Callable[[Basis, Ints], Floats | None]  # from a basis and its years, to (draw, sex, year, age)


def both_sexes(basis: Basis, errors: Iterable[Floats]) -> Floats:
    """Stack each sex's errors, by (draw, ...), into (draw, sex, ...). A sex that the basis lacks gets zeros."""
    own = dict(zip(basis.sexes, errors, strict=True))
    return np.stack([own.get(sex, 0 * own[basis.sexes[0]]) for sex in SEXES], axis=1)


def of_table(basis: Basis, errors: Floats | None) -> Floats | None:
    """Extend a table's errors, by (draw, sex, age), from its own ages to every age."""
    if errors is None:
        return None
    nearest = np.clip(EVERY_AGE - basis.ages[0], 0, len(basis.ages) - 1)
    return both_sexes(basis, errors[..., nearest].swapaxes(0, 1))[:, :, None]


def of_scale(basis: Basis, years: Ints, draws: Ints) -> Floats | None:
    if not (basis.scale and basis.scale.draws):
        return None
    return both_sexes(basis, [basis.scale.errors(sex, EVERY_AGE, basis.origin, years, draws) for sex in basis.sexes])


def table_draws(basis: Basis, draws: Ints) -> Floats | None:
    return None if basis.table_errors is None else of_table(basis, basis.table_errors[draws % len(basis.table_errors)])


def changes(groups: list[Group], source: Source) -> Floats:
    """The change in the groups' total value, by draw. It is empty if the source has no errors.

    The groups share their scale's errors.
    """
    years, total = max((group.flows.years for group in groups), default=0), []
    made: dict[tuple[object, ...], Floats | None] = {}
    for group in groups:
        errors: Errors = {}
        for name, basis in group.mortality.bases.items():
            key = name, basis.origin, basis.sexes, id(basis.table_errors)
            if name in TABLES and key not in made:
                made[key] = source(basis, group.mortality.years[:years])
            if (found := made.get(key)) is not None:
                errors[name] = found
        if errors:
            total.append(_values(group, errors))
    return np.sum(total, axis=0) if total else np.zeros(0)


def _values(group: Group, errors: Errors) -> Floats:
    count = max(map(len, errors.values()))
    parts = batches(count, _DRAWS_AT_ONCE)
    values = [group.value_with({name: each[at % len(each)] for name, each in errors.items()}) for at in parts]
    return np.concatenate(values) - group.value_with({"members": np.zeros((1, len(SEXES), 1, AGES))})


def drawn_changes(groups: list[Group], count: int, source: Callable[..., Floats | None]) -> Floats:
    """As `changes`, for a source that makes its `draws` a batch at a time."""
    parts = batches(count, _DRAWS_MADE_AT_ONCE)
    found = [changes(groups, partial(source, draws=draws)) for draws in with_progress(parts, "Valuing each draw")]
    return np.concatenate([np.zeros(0), *found])
