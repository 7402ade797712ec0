"""Refusing data that have no chance under a prior, because it rules out some numbers of offspring."""

import numpy as np
from numpy.typing import NDArray

from gwbayes.data.base import Data
from gwbayes.data.errors import InputError
from gwbayes.models.limits import MAX_K
from gwbayes.models.priors.tabulated import least_k
from gwbayes.models.sums.marginal import pair_log_likelihoods


def check_k(data: Data, k: int) -> None:
    """Refuse data that no law on 0, ..., k can produce."""
    sufficient = data.sufficient
    most_traced = len(sufficient.face_value.traced) - 1
    needed = max(least_k(sufficient), most_traced)
    if needed > MAX_K:
        remedy = (
            f"That needs k={needed:,}, past the limit of {MAX_K:,}. Use NegativeBinomial(), which has no k."
        )
    else:
        remedy = f"Use k={needed} or more, or a prior with unbounded support, such as DirichletProcess()."

    if most_traced > k:
        raise InputError(f"A case had {most_traced:,} offspring, but the prior allows k={k}. {remedy}")
    too_many = sufficient.children > k * sufficient.parents
    _refuse_pairs(data, too_many, f"the prior allows at most k={k} each. {remedy}")


def check_support(data: Data, allowed: NDArray[np.bool_]) -> None:
    """Refuse data that no law can produce if a case has j offspring only where ``allowed[j]``."""
    check_k(data, len(allowed) - 1)
    if allowed.all():
        return
    sufficient = data.sufficient
    atoms = np.flatnonzero(allowed).tolist()
    objection = (
        f"the prior allows only {atoms!s:.60} each. "
        "Use a base that gives every number of offspring some probability."
    )

    for offspring in np.flatnonzero(sufficient.traced):
        if not allowed[offspring]:
            raise InputError(f"A case had {offspring} offspring, but {objection}")
    if sufficient.selected and not allowed[1:].any():
        raise InputError(f"A chain grew, but {objection}")
    uniform = allowed / allowed.sum()
    log_likelihoods = pair_log_likelihoods(uniform, sufficient.parents, sufficient.children)
    _refuse_pairs(data, np.isinf(log_likelihoods), objection)


def _refuse_pairs(data: Data, impossible: NDArray[np.bool_], objection: str) -> None:
    """Raise an error that names the first impossible pair of parents and children, if there is one."""
    if not impossible.any():
        return
    pair = int(impossible.argmax())
    parents = data.sufficient.parents[pair]
    children = data.sufficient.children[pair]
    raise InputError(f"{data.place(pair)} has {parents:,} parents and {children:,} children, but {objection}")
