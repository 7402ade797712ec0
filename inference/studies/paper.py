"""The design of the simulation study of Cannas, Guindani and Piras."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd

from gwbayes.inference.seeds import as_seed
from gwbayes.inference.studies.simulation_study import study
from gwbayes.models.laws.families import Finite, Law, Poisson
from gwbayes.models.priors import Dirichlet, DirichletProcess, Heyde, Prior

# The paper states only the critical law. The other three were chosen to match its maximum likelihood row.
FINITE_LAWS = [
    Finite([0.45, 0.3, 0.15, 0.1]),
    Finite([0.4, 0.3, 0.2, 0.1]),
    Finite([0.2, 0.5, 0.2, 0.1]),
    Finite([0.1, 0.5, 0.2, 0.2]),
]
POISSON_LAWS = [Poisson(0.9), Poisson(1.0), Poisson(1.2), Poisson(1.5)]

# On complete data the paper's DP is never cut.
_UNCUT_DPS = {"DP a=1": DirichletProcess(1), "DP a=100": DirichletProcess(100)}
_SUPPORT_TABLE = 3  # The table that also judges the support size.


class _Table(NamedTuple):
    """The design of one table. `k` is that of its Dirichlet, where the paper sets one."""

    laws: Sequence[Law]
    dps: dict[str, DirichletProcess]
    k: int | None = None
    complete: bool = True
    known_k: bool = False

    @property
    def estimators(self) -> dict[str, Prior | str]:
        return {"MLE": "mle", "Heyde": Heyde(), "Dirichlet": Dirichlet.agnostic(self.k), **self.dps}


# By their numbers in the paper.
_TABLES = {
    2: _Table(FINITE_LAWS, _UNCUT_DPS, k=3),
    3: _Table(FINITE_LAWS, _UNCUT_DPS),
    4: _Table(POISSON_LAWS, _UNCUT_DPS),
    5: _Table(FINITE_LAWS, {"DP a=1": DirichletProcess(1)}, complete=False, known_k=True),
    6: _Table(FINITE_LAWS, {"DP a=1": DirichletProcess(1, k=10)}, k=10, complete=False),
    7: _Table(POISSON_LAWS, {"DP a=1": DirichletProcess(1, k=10)}, k=10, complete=False),
}


def paper_tables(*, random_seed: object = None, **options: Any) -> pd.DataFrame:
    """Return the six simulation tables as `study` does, with the paper's number in a column `table`.

    `options` go to `study`. The tables share their outbreaks, as the paper's do.
    """
    seed = as_seed(random_seed)
    parts = []
    for number, table in _TABLES.items():
        rows = study(
            table.laws,
            table.estimators,
            complete=table.complete,
            known_k=table.known_k,
            random_seed=seed,
            **options,
        )
        parts.append(rows.assign(table=number))

    with_posterior = study(FINITE_LAWS, _UNCUT_DPS, posterior=True, random_seed=seed, **options)
    support_rows = with_posterior[with_posterior["metric"] == "support_size_correct"]
    parts.append(support_rows.assign(table=_SUPPORT_TABLE))

    tables = pd.concat(parts).sort_values("table", kind="stable", ignore_index=True)
    tables.insert(0, "table", tables.pop("table"))
    tables.attrs["random_seed"] = seed
    return tables
