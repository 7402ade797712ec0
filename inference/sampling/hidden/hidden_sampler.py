"""The chain for data in which cases were missed: it finds a start, tunes the excursions, and hands out the draws."""

import math
from collections.abc import Callable
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.data.detection import Share
from gwbayes.data.errors import InputError
from gwbayes.inference.sampling.hidden.by_estimator import FAMILIES, Setup
from gwbayes.inference.sampling.hidden.layout import IMPORTS, LOCAL, Layout
from gwbayes.inference.sampling.hidden.moves import ESTIMATE, LENGTH, PARTICLES, Plan, State, trace
from gwbayes.inference.sampling.hidden.tilted import TiltedFamily
from gwbayes.inference.sampling.paths.transport import Tree
from gwbayes.inference.sampling.samplers.sampler import DRAW_BUDGET, Sampler
from gwbayes.models.estimators.dp_mixture import sticks_of
from gwbayes.models.record import Record
from gwbayes.models.sums.seen import INDEPENDENT as INDEPENDENTLY_SEEN
from gwbayes.models.varying.path_prior import INDEPENDENT, WALK, PathPrior

_ONE_LAW = PathPrior(WALK, True, 0.0, 0.0)
_TUNED_AT_ONCE = 20
_STARTS = 40
_DEAREST_FILTER = 20_000.0  # In the units of `DRAW_BUDGET`.


class HiddenSampler(Sampler):
    """A sweep is one excursion. Draws are made in blocks, as one takes less time than a call from Python."""

    default_tune, block = 200, 20
    aims = (3.8, 1), (5.0, 6)

    def __init__(
        self, rng: np.random.Generator, record: Record, layout: Layout, shares: list[Share], effort: float
    ):
        make, path = FAMILIES.find(type(record.prior)), record.varying.path_prior or _ONE_LAW
        assert make is not None
        self.rng, self.record, self.layout = rng, record, layout
        for _ in range(_STARTS):
            self.setup = make(rng, record.prior, record.data.evidence, layout)
            self._start(self.setup, path, shares)
            self._trace(10, 0.3, 1)
            if np.isfinite(self.state.numbers[ESTIMATE]):
                break
        else:
            raise InputError(
                f"No law of {record.prior!r} was found that could give these counts. Raise k, or use a prior with "
                "unbounded support, such as NegativeBinomial()."
            )
        self._ahead: list[tuple[Floats, Floats, Floats]] = []
        self._shapes: list[Floats] = []
        super().__init__(rng, effort, least_sweeps=1, sweep_cost=self._sweep_cost())
        self.block = int(np.clip(10 * self.affordable, 1, 250))

    def _start(self, setup: Setup, path: PathPrior, shares: list[Share]) -> None:
        rng, nodes, totals = self.rng, len(self.layout.anchors), self.layout.totals
        tilted = isinstance(setup.family, TiltedFamily)
        tree, uncertain = (
            Tree.of(path, nodes - 1, tilted),
            [share.beta for share in shares if not share.known],
        )
        sd = setup.own_sd if path.kind == INDEPENDENT else path.sd
        if tree.sd_scale:
            sd = path.sd_scale * math.exp(rng.uniform(-2.5, 1))
        steps = max(nodes - tree.first, 0)
        moves = np.array(
            [setup.shape_moves, 6.0 * len(uncertain), 15.0 * bool(tree.sd_scale), 4.0 + 4 * steps]
        )
        moves[-1] = max(moves[-1], 0.1 * moves[0])
        most_particles = max(_DEAREST_FILTER / (len(totals) * self._particle_cost() + 1), 8.0)
        betas, kinds = (
            np.array(uncertain, dtype=float).reshape(-1, 2),
            np.append(moves.cumsum()[:-1] / moves.sum(), 1),
        )
        self.plan = Plan(tree, betas, kinds, moves.sum(), min(most_particles, 2_000.0))
        level = (
            0.0
            if tilted
            else math.log(self.layout.anchors[0])
            if setup.base_level is None
            else setup.base_level
        )
        self.state = State(
            setup.shape,
            np.full(nodes, level),
            np.array(
                [x.low if x.known else np.clip(rng.beta(*x.beta), x.low, min(x.high, 0.99)) for x in shares]
            ),
            np.zeros(2 * len(totals), np.int64),
            np.array([sd, -np.inf, 10 * moves.sum(), min(4 + len(totals), self.plan.most_particles)]),
        )
        # Far in the tails the stand-in errs so much that every way out would be refused. So nothing may refuse these.
        for _ in range(4):
            self.state.numbers[ESTIMATE] = -np.inf
            self._trace(1, 0.0, 1)
        self.state.numbers[LENGTH] = moves.sum() / 2

    def _particle_cost(self) -> float:
        return 0.2 + 0.4 * math.sqrt(self.setup.atoms)

    def _sweep_cost(self) -> float:
        """In the units of `DRAW_BUDGET`."""
        layout, atoms, numbers = self.layout, self.setup.atoms, self.state.numbers
        move = 1.5 + 0.1 * len(layout.totals) + (0.05 + 0.03 * atoms) * (len(layout.anchors) + 4)
        move += (1 + 0.1 * atoms) * len(layout.blocks) + 0.03 * len(layout.rows)
        chains = [
            layout.rows[a:b, 1].max() for _, _, kind, a, b in layout.blocks if kind == INDEPENDENTLY_SEEN
        ]
        series = sum(0.0005 * float(size) ** 2 * max(min(atoms, size / 3), 1) for size in chains)
        return (
            numbers[LENGTH] * move + series + numbers[PARTICLES] * len(layout.totals) * self._particle_cost()
        )

    def _trace(self, sweeps: int, learning: float, draws: int) -> Floats:
        rows = np.empty((draws, sum(map(len, self.state[:-1])) + 1))
        trace(self.rng, self.setup.family, self.layout, self.plan, self.state, sweeps, learning, rows)
        return rows

    def _values_of(self, rows: Floats) -> dict[str, Any]:
        """Under the names of the posterior, or for a changing law those that `model_values` takes."""
        ends = pairwise([0, *accumulate(map(len, self.state[:-1])), None])
        shapes, levels, shares, hidden, sd = (rows[:, start:stop] for start, stop in ends)
        values, totals = self.setup.values(shapes, levels[:, 0]), self.layout.totals
        values |= dict(zip(self.record.data.evidence.shares.values(), shares.T, strict=False))
        if len(totals):
            cases, imports = (
                hidden[:, : len(totals)].astype(np.int64),
                hidden[:, len(totals) :].astype(np.int64),
            )
            values |= {"true_cases": cases, "unseen_local": cases - imports - totals[:, LOCAL]}
            values |= {"unseen_imports": imports - totals[:, IMPORTS]} if totals[:, IMPORTS].any() else {}
        if self.record.varying.dimension:
            return (
                values
                | {"shift": levels[:, 1:] - levels[:, :1]}
                | ({"sd": sd[:, 0]} if self.plan.tree.sd_scale else {})
            )
        if "log_pi" in values:
            values["pi"] = np.exp(values.pop("log_pi"))
        return values | {"sticks": sticks_of(values["weights"])} if "weights" in values else values

    def sweep(self, sweeps: int) -> None:
        if not self._ahead:
            learning = self._tuning * 1.5 / (self._tuned + 20) ** 0.6
            rows = self._trace(sweeps, learning, _TUNED_AT_ONCE if self._tuning and self.block > 20 else 1)
            values = self._values_of(rows)
            self._shapes += [rows[:, 0]] * self._tuning
            self._ahead = list(zip(rows, *self._judged(values), strict=True))[::-1]
        self._current = self._ahead.pop()

    def _judged(self, values: dict[str, Any]) -> tuple[Floats, Floats]:
        """For tuning: the chances of no child and of some, and the other numbers that have to mix."""
        own = values | {"pi": np.exp(values["log_pi"])} if "log_pi" in values else values
        laws = self.record.prior.laws(own)
        others = [x for name, x in values.items() if x.ndim == 1]
        others += [x[:, i] for name, x in values.items() if name in ("true_cases", "shift") for i in (0, -1)]
        if "shift" in values:
            laws = laws.shifted(values["shift"][:, -1])
        table = own["pi"] if "pi" in own and "shift" not in values else laws.table(1)
        return table, np.column_stack([laws.mean, laws.variance, *others])

    def adapt(self, laws: Floats) -> None:
        self.affordable = DRAW_BUDGET / self._sweep_cost()
        if hasattr(family := self.setup.family, "tuned"):
            later = np.concatenate(self._shapes[len(self._shapes) // 4 :])
            self.setup = self.setup._replace(family=family.tuned(later))

    def stop_tuning(self) -> None:
        if self._tuning:
            self._ahead = []
        super().stop_tuning()

    def next_draws(self, number: int, with_counts: bool) -> tuple[dict[str, Any], dict[str, Any]]:
        return self._values_of(self._trace(self.sweeps, 0.0, number)), {
            "sweeps": np.full(number, self.sweeps)
        }

    def values(self) -> dict[str, Any]:
        return {name: x[0] for name, x in self._values_of(self._current[0][np.newaxis]).items()}

    def weights(self) -> tuple[Floats, Floats]:
        """Of a Dirichlet law: the logs of the reference law, and of its parameters."""
        shape, levels = np.split(self._current[0], [len(self.state.shape)])
        size = self.setup.family.size
        return self.setup.values(shape[np.newaxis], levels[:1])["log_pi"][0], shape[size : 2 * size]

    def law(self) -> Floats:
        return self._current[1]

    def parameters(self) -> Floats:
        return self._current[2]


def hidden_sampler(record: Record, effort: float) -> Callable[[np.random.Generator], Sampler] | None:
    """What makes a chain for a record with missed cases; None if PyMC has to sample it."""
    evidence, varying = record.data.evidence, record.varying
    if (
        evidence.other
        or (varying.dimension and not varying.path_prior)
        or not FAMILIES.find(type(record.prior))
    ):
        return None
    shares = list(dict.fromkeys([*evidence.shares, *(part.share for part in evidence.missed), Share()]))
    layout = Layout.of(evidence, varying.split(record.data), varying.path_prior or _ONE_LAW, shares)
    return lambda rng: HiddenSampler(rng, record, layout, shares, effort)
