"""What other populations' deaths say of this one's trend and shocks: nations' mortality tends to turn together."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from oldest.datasets import source_of, spans
from oldest.errors import OldestError
from oldest.exposure.calendar import Calendar
from oldest.exposure.mixed_model import MixedModel, Pilot
from oldest.exposure.model_deaths import from_store
from oldest.exposure.rebuild import rebuild_exposure
from oldest.mortality_model.shocks import variances
from oldest.mortality_model.terms import SHOCK, TREND, Constants
from oldest.numerics.arrays import Floats


def shared_weights(exposure: xr.Dataset, peers: Sequence[xr.Dataset], constants: Constants) -> Floats:
    """The weights to expect of the trend and of usual shocks: the peers' mean, with none counted as one more."""
    return np.asarray(sum(_weights(peer, exposure, constants) for peer in peers) / (len(peers) + 1))


def _weights(peer: xr.Dataset, own: xr.Dataset, constants: Constants) -> Floats:
    """From a fit to just the sexes, years and ages of `own`, so that the patterns are the same."""
    from_store(peer)
    for name, what in (("sex", "sexes"), ("model_year", "years"), ("model_age", "ages")):
        if len(lacking := np.setdiff1d(own[name], peer[name])):
            raise OldestError(
                f"is in `share_with`, but its model lacks the {what} {lacking[0] if name == 'sex' else spans(lacking)}",
                where=source_of(peer),
                remedy="Remove it from there, or give both populations the same `years`, sexes and first age.",
            )
    stored = from_store(peer.sel(sex=own["sex"], model_age=own["model_age"]))
    whole, kept = stored.calendar, np.isin(stored.calendar.years, own["model_year"])
    alive = (rebuild_exposure(whole.deaths, stored.alive) - whole.deaths)[:, kept][:, -1]
    aside = None if whole.set_aside is None else whole.set_aside[:, kept]
    calendar = Calendar(whole.deaths[:, kept], whole.years[kept], whole.ages, whole.after_birthday, aside)
    model, shocks = MixedModel(Pilot(calendar, alive), constants), stored.shocks[kept]
    # A pandemic strikes each nation in its own measure.
    shared = np.isin(model.group, [TREND, *(SHOCK + np.flatnonzero(~shocks))])
    return np.asarray(model.solve(variances(shocks)).weights * shared)
