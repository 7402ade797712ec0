"""A fit as gwbayes reads it: its draws, with the data and the prior behind them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from gwbayes.data.base import Source
from gwbayes.data.checks import Floats, Ints
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.errors import InputError
from gwbayes.data.mixed import GroupedData
from gwbayes.inference.named_laws import as_pi, batch_labels, choice_of_laws
from gwbayes.models.compat import Fit, groups_of
from gwbayes.models.laws.ensembles import Ensemble, GammaPoisson, Tabulated
from gwbayes.models.laws.multitype import Multitype
from gwbayes.models.observation.daily.daily_model import DAY, SERIES, DailyModel, daily_model
from gwbayes.models.observation.daily.reported import ReportedDays
from gwbayes.models.observation.missed.hidden_totals import SEEN_GENERATION, HiddenTotals
from gwbayes.models.observation.missed.shares import Shares, share_draws
from gwbayes.models.observation.observation_model import observation_models
from gwbayes.models.observation.typed import TYPE
from gwbayes.models.record import Record
from gwbayes.models.varying.binding import stated
from gwbayes.models.varying.change import REFERENCE, Varying, reference_draws
from gwbayes.models.varying.constant import Constant
from gwbayes.models.varying.linear import Linear
from gwbayes.models.varying.types import Types

_KEEP_WHOLE = "Select chains or draws only, and keep the law whole."


@dataclass(frozen=True, eq=False)
class Posterior:
    """The result of `fit`, of `pm.sample` on `build_model`, or of a user's own model."""

    groups: dict[str, xr.Dataset]
    built: Record | None  # What `build_model` was given, even if the model was altered since.

    @classmethod
    def of(cls, fit: Fit, var_name: str | None = None) -> "Posterior":
        """Read what `fit`, `load` or `pm.sample` returned, or a selection of its chains and draws.

        `var_name` is the variable that holds the offspring law, if that is not `pi`.
        """
        if isinstance(fit, cls):
            return fit._with_law(var_name)
        if not hasattr(fit, "posterior"):
            raise InputError(f"Expected the result of gw.fit or pm.sample, but got a {type(fit).__name__}.")
        groups = {name: _by_label(group) for name, group in groups_of(fit).items()}
        if not {"chain", "draw"} <= set(groups["posterior"].dims):
            for name in {"posterior", "sample_stats"} & set(groups):
                groups[name] = _with_sample_dims(groups[name])
        return cls(groups, Record.of(groups))._as_selected()._with_law(var_name)

    def _with_law(self, var_name: str | None) -> "Posterior":
        if var_name is None or (self.built and var_name == "pi" and "pi" in self.dataset):
            return self
        return Posterior(self.groups | {"posterior": as_pi(self.dataset, var_name)}, None)

    def _as_selected(self) -> "Posterior":
        """With the data of only those groups that a selection has left in the draws."""
        if (
            self.built is None
            or self.built.varying.dimension != "group"
            or "group" not in self.dataset.coords
        ):
            return self
        data, names = self.built.data, self.dataset["group"].values
        assert isinstance(data, GroupedData)
        if names.ndim and tuple(names) == data.names:
            return self
        kept = GroupedData({name: data[name] for name in names}) if names.ndim else data[names.item()]
        dataset = self.dataset.drop_vars(["Z", "n_distinct"], errors="ignore")
        if (observation := daily_model(data.sufficient)) and DAY in dataset.dims:
            days = [np.arange(span.start, span.stop) for _, span in observation.spans]
            series = [
                [one is part for part in observation.parts].index(True) for one in kept.sufficient.other
            ]
            chosen = {DAY: [day for i in series for day in days[i]], SERIES: series}
            dataset = dataset.isel(chosen, missing_dims="ignore")
        if SEEN_GENERATION in dataset.dims:
            sizes = [sum(len(totals) for _, totals, _ in part.sufficient.series) for part in data.parts]
            owners = np.repeat(data.names, sizes)
            places = [place for name in np.atleast_1d(names) for place in np.flatnonzero(owners == name)]
            dataset = dataset.isel({SEEN_GENERATION: np.array(places, dtype=int)})
        before = data.sufficient.shares
        shares = {
            name: dataset[before[one]]
            for one, name in kept.sufficient.shares.items()
            if before[one] in dataset
        }
        dataset = dataset.drop_vars(before.values(), errors="ignore").assign(shares)
        return Posterior(self.groups | {"posterior": dataset}, replace(self.built, data=kept))

    @property
    def group_names(self) -> tuple[str, ...]:
        """The groups that each have a law here; none if there is one law, or one group was selected."""
        several = self.varying.dimension == "group" and "group" in self.dataset.dims
        return tuple(self.dataset["group"].values.tolist()) if several else ()

    @property
    def batch(self) -> dict[str, dict[Any, int]]:
        """In a model of the user's own whose `pi` holds a batch of laws: the label of each, and its place."""
        return {} if self.built else batch_labels(self.dataset)

    def of_group(self, group: Any) -> "Posterior":
        """The posterior of one group; or this one, if `group` is None."""
        if group is None:
            return self
        if isinstance(self.varying, Types):
            return self.given({TYPE: group})
        if not (names := self.group_names or self.batch):
            raise InputError(
                "This fit has no groups. Leave group out, or fit with varying=gw.varying.Groups()."
            )
        if str(group) not in names:
            raise InputError(f"There is no group {group!r}. Choose from {', '.join(map(repr, names))}.")
        if self.batch:
            return Posterior(
                self.groups | {"posterior": self.dataset[["pi"]].isel(self.batch[str(group)])}, None
            )
        return replace(
            self, groups=self.groups | {"posterior": self.dataset.sel(group=str(group))}
        )._as_selected()

    def given(self, values: Any, future: bool = False) -> "Posterior":
        """With the law of a stated kind of case as the present one; or this one, if `values` is None.

        For the `future`, a covariate of periods may have a value for each that is to come.
        """
        if values is None:
            return self
        record = self.required_record("given")
        asked = Posterior(self.groups, replace(record, varying=stated(record.varying, values, future)))
        if isinstance(asked.varying, Types):
            return asked
        dataset, variables = (
            self.dataset,
            record.prior.implied(asked.varying.present(self.reference, self._shifts)),
        )
        kept = {
            name: (dataset[name].transpose("chain", "draw", ...).dims, self.by_chain(x))
            for name, x in variables.items()
            if name in dataset
        }
        dataset = dataset.assign(kept).drop_vars("support_size", errors="ignore")
        return replace(asked, groups=self.groups | {"posterior": dataset})

    @property
    def varying(self) -> Varying:
        """How the law changes."""
        return Constant() if self.built is None else self.built.varying

    @property
    def record(self) -> Record | None:
        """The data and the prior; None for a model of the user's own, or one that they no longer describe."""
        return None if self.built is None or self.built.altered else self.built

    @property
    def source(self) -> Source:
        """Where the data came from, as far as that is known."""
        return self.record.data.source if self.record else Source()

    @property
    def dataset(self) -> xr.Dataset:
        """The posterior group."""
        return self.groups["posterior"]

    @property
    def shape(self) -> tuple[int, int]:
        """(chains, draws)."""
        return self.dataset.sizes["chain"], self.dataset.sizes["draw"]

    def required_record(self, purpose: str) -> Record:
        """The data and the prior, without which `purpose` cannot be served."""
        if self.built is not None and self.built.altered:
            raise InputError(
                f"{purpose} needs the data and the prior, but after the model was built {self.built.altered}. "
                "Give gw.build_model or gw.fit the whole of the data instead."
            )
        if self.record is None:
            raise InputError(
                f"{purpose} needs the data and the prior, so a fit from gw.fit or gw.build_model."
            )
        return self.record

    @cached_property
    def draws(self) -> dict[str, Floats]:
        """Each variable, with the draws of all chains on its first axis."""
        arrays = {
            str(name): array.transpose("chain", "draw", ...).values for name, array in self.dataset.items()
        }
        draws = {
            name: array.reshape(math.prod(self.shape), *array.shape[2:]) for name, array in arrays.items()
        }
        nested = [name for name in draws if name.endswith("::pi")]  # A named model puts its name in front.
        return draws | ({"pi": draws[nested[0]]} if len(nested) == 1 and "pi" not in draws else {})

    @property
    def _fixed(self) -> dict[str, Floats]:
        """What `pm.do` or `pm.observe` took out of the posterior, as if it had been drawn."""
        groups = [self.groups[name] for name in ("constant_data", "observed_data") if name in self.groups]
        arrays = {str(name): array.values for group in groups for name, array in group.items()}
        arrays = {name: x.reshape(()) if x.size == 1 else x for name, x in arrays.items()}
        return {
            name: np.broadcast_to(x, (self.shape[0] * self.shape[1], *x.shape)) for name, x in arrays.items()
        }

    @cached_property
    def laws(self) -> Ensemble:
        """The offspring law of each draw. If it changes over time, the present one."""
        if self.group_names:
            raise InputError(
                f"This fit has a law for each group. Choose one with group={self.group_names[0]!r}, or for a plot "
                f"with fit.sel(group={self.group_names[0]!r})."
            )
        if "pi" in self.draws and not isinstance(self.varying, Types):
            self._check_whole(self.draws["pi"])
        return self.varying.present(self.reference, self._shifts)

    @cached_property
    def process(self) -> Multitype | None:
        """The multitype process of each draw, if the data have types."""
        return self.varying.process(self.reference, self._shifts) if isinstance(self.varying, Types) else None

    @property
    def m(self) -> Floats:
        """The mean of the present law of each draw; or with types, the largest eigenvalue of their matrix."""
        return self.laws.mean if self.process is None else self.process.m

    @property
    def p_supercritical(self) -> float:
        """P(m > 1)."""
        return float(np.mean(self.laws.supercritical if self.process is None else self.m > 1))

    @property
    def pi(self) -> Floats | None:
        """The present offspring probabilities of each draw, if the fit has them."""
        return self.laws.shifted_variables().get("pi") if self.process else self.draws.get("pi")

    def laws_at(self, position: int) -> Ensemble:
        """The law of each draw in one parent generation, group, type or case."""
        return self.varying.laws_at(self.reference, self._shifts, position)

    @property
    def period_laws(self) -> Sequence[Ensemble]:
        """The law of each draw in each period of the record's split."""
        return self.varying.period_laws(self.reference, self._shifts, self.required_record("This").data)

    @property
    def highest_laws(self) -> Ensemble:
        """The law of each draw where the mean shift is highest."""
        if not self.varying.dimension:
            return self.reference
        means = {name: self._shifts[name].mean(axis=0, keepdims=True) for name in self.varying.needs}
        return self.laws_at(int(self.varying.shift_at(means, slice(None)).argmax()))

    @cached_property
    def cut_warning(self) -> str | None:
        """Why the cut at k may have changed the answer, if it may have."""
        record = self.required_record("This")
        return record.prior.cut_warning(record.data.sufficient, self.draws_of(self.highest_laws))

    @cached_property
    def path(self) -> Floats:
        """m in each parent generation, for each draw."""
        return np.column_stack([self.laws_at(t).mean for t in range(self.shift.shape[1])])

    @property
    def shift(self) -> Floats:
        """The shifts of a law that changes, with a column for each parent generation, group, type or case."""
        return self.varying.shift_at(self._shifts, slice(None))

    @cached_property
    def _shifts(self) -> dict[str, Floats]:
        """The draws, once it is clear that they hold all that the shifts follow from."""
        for name in (name for name in self.varying.needs if name not in self.draws):
            raise InputError(
                f"The posterior has no variable {name!r}. Keep it, and those of the reference law."
            )
        if self.record and self.varying.dimension not in ("", "group"):
            for dim, labels in self.varying.coords(self.record.data).items():
                if dim in self.dataset.coords and self.dataset[dim].values.tolist() != labels:
                    part = "path" if dim == "time" else f"dimension {dim!r}"
                    raise InputError(
                        f"A part of the {part} was selected. Select chains, draws or groups only."
                    )
        return self.draws

    @cached_property
    def reference(self) -> Ensemble:
        """The law that the prior describes, before any shift."""
        draws = self._fixed | self.draws
        try:
            own = reference_draws(draws) if self.varying.dimension else draws
            laws = Tabulated(draws["pi"]) if self.built is None else self.built.prior.laws(own)
        except KeyError as error:
            if self.built is None:
                raise InputError(
                    f"The posterior has no variable 'pi'. {choice_of_laws(self.dataset)}"
                ) from None
            name = repr(f"{REFERENCE}::{error.args[0]}") if self.varying.dimension else error
            raise InputError(f"The posterior has no variable {name}. Keep it.") from None
        if not np.allclose(laws.take([0]).pgf(np.ones(1)), 1, rtol=0, atol=1e-6):
            raise InputError(f"The offspring law does not add up to 1. {_KEEP_WHOLE}")
        return laws

    def _check_whole(self, pi: Floats) -> None:
        if pi.ndim > 2:
            group = "".join(f"with group={label!r}, or " for label in list(self.batch)[:1])
            raise InputError(
                f"This variable holds several laws. Choose one {group}with .sel(...) on the fit."
            )
        labels = self.dataset.coords.get("offspring") if self.built else None
        shifted = labels is not None and not np.array_equal(labels, np.arange(labels.size))
        if pi.ndim < 2 or shifted or not np.allclose(pi.sum(axis=1), 1, rtol=0, atol=1e-6):
            raise InputError(
                f"pi does not hold the probabilities of all of 0, ..., k offspring. {_KEEP_WHOLE}"
            )

    @cached_property
    def q(self) -> Floats:
        """The extinction probability of each draw."""
        if self.process:
            return 1 - (1 - self.q_type) @ self.process.first
        # In a model of the user's own, the name may mean something else.
        return self.draws["q"] if self.record and "q" in self.draws else self.laws.extinction()

    @cached_property
    def q_type(self) -> Floats:
        """With types: the extinction probability of each draw from a case of each type."""
        assert self.process
        return self.draws["q_type"] if "q_type" in self.draws else self.process.extinction()

    @property
    def parameters(self) -> dict[str, Floats]:
        """The draws of the prior's own parameters, as far as the fit has kept them."""
        names = self.built.prior.parameters + self.varying.parameters if self.built else ()
        names += self.daily.parameters if self.daily else ()
        names += tuple(self.built.data.sufficient.shares.values()) if self.built else ()
        if not isinstance(self.varying, Linear):  # And the user's own.
            known = "m", "q", "offspring_var", "support_size", "n_distinct", "n_groups"
            names += tuple(
                name
                for name, x in self.draws.items()
                if x.ndim == 1 and "::" not in name and name not in known
            )
        return {name: self.draws[name] for name in names if name in self.draws}

    @property
    def shares(self) -> Shares:
        """The draws of each share of seen cases that is uncertain."""
        return share_draws(self.record.data.sufficient, self.draws) if self.record else {}

    @property
    def misses(self) -> bool:
        """Whether the data may have missed cases."""
        return self.record is not None and self.record.data.misses

    @cached_property
    def hidden(self) -> HiddenTotals | None:
        """The observation model of the totals whose true sizes are hidden, if the data hold any."""
        observation = HiddenTotals(self.record.data.sufficient, self.shares) if self.record else None
        return observation if observation and observation.applies else None

    @property
    def hidden_terms(self) -> Floats:
        """The log-likelihood of each total of `hidden`, for each draw."""
        assert self.hidden
        periods, of_hidden = (
            list(self.period_laws),
            self.varying.split(self.required_record("This").data).of_hidden,
        )
        return self.hidden.terms_given(self.draws, [periods[period] for period in of_hidden])

    @property
    def true_cases(self) -> Floats:
        """The hidden sizes of each draw, with a column for each generation or day."""
        if "true_cases" not in self.draws:
            raise InputError("The posterior has no variable 'true_cases'. Keep it, where cases are missed.")
        return self.draws["true_cases"]

    @property
    def has_true_cases(self) -> bool:
        """Whether the draws hold hidden sizes. In a model of the user's own, the name may mean something else."""
        return self.misses and "true_cases" in self.draws

    @cached_property
    def present(self) -> Ints | None:
        """The true cases who have yet to reproduce, in each draw; None if the data do not say."""
        if self.record is None or (seen := self.record.data.present) is None:
            return None
        if self.hidden is None:
            return np.full(self.shape[0] * self.shape[1], seen)
        lasts = self.hidden.lasts
        return seen + (self.true_cases[:, lasts].astype(np.int64) - self.hidden.seen[lasts]).sum(axis=1)

    @cached_property
    def daily(self) -> DailyModel | None:
        """The observation model of the cases by day, if the data hold any."""
        return daily_model(self.record.data.sufficient, self.shares) if self.record else None

    @property
    def incidence(self) -> Incidence | None:
        """The data, if they are one series by day."""
        return self.record.data if self.record and isinstance(self.record.data, Incidence) else None

    @property
    def only_reports(self) -> bool:
        """Whether all that was seen is surveillance reports, which say next to nothing of the law but its mean."""
        observations = observation_models(self.record.data.sufficient) if self.record else []
        return len(observations) == 1 and isinstance(observations[0], ReportedDays)

    @cached_property
    def daily_m(self) -> Floats:
        """m on each day of `daily`, for each draw."""
        record = self.required_record("This")
        of_day = self.varying.split(record.data).of_day
        return np.column_stack([laws.mean for laws in self.period_laws])[:, of_day]

    def daily_draws(self, chosen: Any = slice(None)) -> tuple[Floats, Floats, dict[str, Floats]]:
        """What the methods of `daily` take, for the draws at these positions."""
        assert self.daily
        if lost := [name for name in [*self.daily.dims, *self.daily.parameters] if name not in self.draws]:
            raise InputError(f"The posterior has no variable {lost[0]!r}. Keep it, for cases by day.")
        own = {name: self.draws[name][chosen] for name in [*self.daily.dims, *self.daily.parameters]}
        own |= {
            name: self.draws[name][chosen]
            for name in self.daily.sufficient.shares.values()
            if name in self.draws
        }
        own |= self.varying.case_scales({name: self._shifts[name][chosen] for name in self.varying.needs})
        return self.daily_m[chosen], self.dispersion[chosen], own

    @property
    def dispersion(self) -> Floats:
        """The dispersion of each draw of a Poisson, geometric or negative binomial law."""
        assert isinstance(self.reference, GammaPoisson)
        return self.reference.dispersion

    def draws_of(self, laws: Ensemble) -> dict[str, Floats]:
        """The draws under the names that the prior reads, with `laws` in place of the reference law."""
        if not self.varying.dimension:
            return self.draws
        return reference_draws(self.draws) | self.draws | laws.shifted_variables()

    def by_chain(self, values: Any) -> Any:
        """Split the first axis of `values` into (chains, draws)."""
        return values.reshape(*self.shape, *values.shape[1:])


def _by_label(group: xr.Dataset) -> xr.Dataset:
    """Put the numbers of offspring in their order, so that a position is its label."""
    labels = group.indexes.get("offspring")
    shuffled = labels is not None and labels.dtype.kind in "iu" and not labels.is_monotonic_increasing
    return group.sortby("offspring") if shuffled else group


def _with_sample_dims(group: xr.Dataset) -> xr.Dataset:
    """Restore the dimension that selecting one chain or one draw drops."""
    if "sample" in group.dims:
        raise InputError("The chains and draws of this fit are stacked. Undo that with .unstack().")
    return group.expand_dims([name for name in ("chain", "draw") if name not in group.dims])
