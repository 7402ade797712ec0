"""The order in which the Cholesky factor takes the latent entries of series that share a path."""

import numpy as np
from scipy import sparse

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.varying.shared_path import SharedPath

_REACH = 3  # In generations: about how far back a day's cases are tied to earlier ones.


def shared_path_order(varying: SharedPath, design: sparse.csr_array, first_days: Floats) -> Ints:
    """Return the entries backwards, each at the first day on which it bears. The arguments are those of a `Target`.

    Taken series by series, the factor has a dense row for each coefficient of the common path. Taken day by day, it has
    a band as wide as all the series together. The narrower of the two is chosen.
    """
    panel = varying.panel
    days = np.arange(design.shape[0])
    common = sum(term.size for part in varying.path for term in part.terms)
    by_time = common > _REACH * panel.generation * panel.groups
    time_of_day = varying.split(panel.data).of_day % panel.times if by_time else days

    entries = sparse.coo_array(design)
    days_reached = np.bincount(entries.col)[entries.col]
    times = (
        time_of_day[entries.row] + 0.5 - 1e-9 * days_reached
    )  # Of two that start together, the wider comes later.
    first_times = np.full(design.shape[1], np.inf)
    np.minimum.at(first_times, entries.col, times)
    # A departure's knot outside its group's days bears on none of them, and stays beside its neighbours.
    places = np.arange(len(first_times))
    reached = np.isfinite(first_times)
    nearest = np.interp(places, places[reached], np.arange(reached.sum())).round().astype(np.int64)
    first_times = first_times[reached][nearest]

    own_days = first_days.round().clip(0, days[-1]).astype(np.int64)
    own_times = first_days - own_days + time_of_day[own_days]
    return np.argsort(-np.append(first_times, own_times), kind="stable")
