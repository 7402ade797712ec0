"""The design of the simulation study of Cannas, Guindani and Piras."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from gwbayes.inference.seeds import as_seed
from gwbayes.inference.studies.simulation_study import study
from gwbayes.models.laws.families import Finite, Poisson
from gwbayes.models.priors import Dirichlet, DirichletProcess, Heyde

# The paper states only the critical law. The other three were chosen to match its maximum likelihood row.
FINITE_LAWS = [
    Finite([0.45, 0.3, 0.15, 0.1]),
    Finite([0.4, 0.3, 0.2, 0.1]),
    Finite([0.2, 0.5, 0.2, 0.1]),
    Finite([0.1, 0.5, 0.2, 0.2]),
]
POISSON_LAWS = [Poisson(0.9), Poisson(1.0), Poisson(1.2), Poisson(1.5)]


def _processes(k: int | None, concentrations: Iterable[int]) -> dict[str, DirichletProcess]:
    return {f"DP a={a}": DirichletProcess(a, k=k) for a in concentrations}


def _estimators(dirichlet_k: int | None, dp_k: int | None, concentrations: Iterable[int]) -> dict[str, Any]:
    others = {"MLE": "mle", "Heyde": Heyde(), "Dirichlet": Dirichlet.agnostic(dirichlet_k)}
    return others | _processes(dp_k, concentrations)


# The arguments of `study` for each table, by its number in the paper. On complete data its DP is never cut.
TABLES: dict[int, dict[str, Any]] = {
    2: {"laws": FINITE_LAWS, "estimators": _estimators(3, None, (1, 100))},
    3: {"laws": FINITE_LAWS, "estimators": _estimators(None, None, (1, 100))},
    4: {"laws": POISSON_LAWS, "estimators": _estimators(None, None, (1, 100))},
    5: {"laws": FINITE_LAWS, "estimators": _estimators(None, None, (1,)), "complete": False, "known_k": True},
    6: {"laws": FINITE_LAWS, "estimators": _estimators(10, 10, (1,)), "complete": False},
    7: {"laws": POISSON_LAWS, "estimators": _estimators(10, 10, (1,)), "complete": False},
}
_SUPPORT_TABLE = 3


def paper_tables(*, random_seed: Any = None, **options: Any) -> pd.DataFrame:
    """The six simulation tables, as `study` returns them, with the paper's number in a column `table`.

    `options` go to `study`. The tables share their outbreaks, as the paper's do.
    """
    options["random_seed"] = as_seed(random_seed)
    parts = [study(**design, **options).assign(table=number) for number, design in TABLES.items()]
    drawn = study(FINITE_LAWS, _processes(None, (1, 100)), posterior=True, **options)
    parts.append(drawn[drawn["metric"] == "support_size_correct"].assign(table=_SUPPORT_TABLE))
    tables = pd.concat(parts).sort_values("table", kind="stable").set_index("table").reset_index()
    tables.attrs["random_seed"] = options["random_seed"]
    return tables
