"""A fit as gwbayes reads it: its draws, with the data and the prior behind them."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from gwbayes.data.base import Source
from gwbayes.data.checks import Floats, Ints
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.errors import InputError
from gwbayes.data.importation import IMPORT_RATE, IMPORTED_SHARE, Importation
from gwbayes.data.mixed import sole_totals
from gwbayes.data.totals import GenerationTotals
from gwbayes.inference.model_draws import ModelDraws
from gwbayes.inference.named_laws import as_pi, batch_labels, choice_of_laws
from gwbayes.inference.selected_groups import as_selected
from gwbayes.models.axes import GROUP, TIME, TYPE
from gwbayes.models.compat import Fit, groups_of
from gwbayes.models.laws.ensembles import Ensemble, Tabulated
from gwbayes.models.laws.multitype import Multitype
from gwbayes.models.layouts.law_draws import LawDraws
from gwbayes.models.layouts.layout import REFERENCE, reference_draws
from gwbayes.models.observation.daily.daily_model import DailyModel, daily_model
from gwbayes.models.observation.daily.reported import ReportedDays
from gwbayes.models.observation.missed.hidden_totals import HiddenTotals
from gwbayes.models.observation.observation_model import observation_models
from gwbayes.models.processes.habitat import Habitat
from gwbayes.models.processes.imports import Arrivals, marked_arrivals
from gwbayes.models.record import Record
from gwbayes.models.varying.base import Varying
from gwbayes.models.varying.constant import Constant
from gwbayes.models.varying.custom import Custom

_KEEP_WHOLE = "Select chains or draws only, and keep the law whole."
_OF_THE_LAW = "m", "q", "offspring_var", "support_size", "n_distinct", "n_groups"


@dataclass(frozen=True, eq=False)
class Posterior:
    """The result of `fit`, of `pm.sample` on `build_model`, or of a user's own model.

    Attributes
    ----------
    built
        What `build_model` was given, even if the model was altered since. None for a model of the user's own.
    """

    groups: dict[str, xr.Dataset]
    built: Record | None

    @classmethod
    def of(cls, fit: Fit, var_name: str | None = None) -> "Posterior":
        """Read what `fit`, `load` or `pm.sample` returned, or a selection of its chains and draws.

        `var_name` is the variable that holds the offspring law, if that is not `pi`.
        """
        posterior = fit if isinstance(fit, cls) else _read(fit)
        names_our_law = posterior.built and var_name == "pi" and "pi" in posterior.dataset
        if var_name is None or names_our_law:
            return posterior
        return posterior.with_draws(as_pi(posterior.dataset, var_name), None)

    def with_draws(self, dataset: xr.Dataset, built: Record | None) -> "Posterior":
        """Return the same fit with another posterior group and record."""
        return Posterior(self.groups | {"posterior": dataset}, built)

    # The draws

    @property
    def dataset(self) -> xr.Dataset:
        """The posterior group."""
        return self.groups["posterior"]

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of chains and of draws."""
        return self.dataset.sizes["chain"], self.dataset.sizes["draw"]

    @cached_property
    def draws(self) -> dict[str, Floats]:
        """Each variable, with the draws of all chains on its first axis."""
        draws = {}
        for name, array in self.dataset.items():
            values = array.transpose("chain", "draw", ...).values
            draws[str(name)] = values.reshape(math.prod(self.shape), *values.shape[2:])
        nested = [name for name in draws if name.endswith("::pi")]  # A named model puts its name in front.
        if len(nested) == 1:
            draws.setdefault("pi", draws[nested[0]])
        return draws

    def by_chain(self, values: NDArray) -> NDArray:
        """Split the first axis of `values` into (chains, draws)."""
        return values.reshape(*self.shape, *values.shape[1:])

    @property
    def parameters(self) -> dict[str, Floats]:
        """The draws of the scalar parameters of all parts of the model, as far as the fit has kept them."""
        if self.built is None:
            return {}
        names = [*self.built.prior.parameters, *self.varying.parameters, *self.built.process.priors]
        if self.daily:
            names += [*self.daily.parameters, *self.daily.imports.parameters]
        names += self.built.data.sufficient.shares.values()
        if self.draws.get(IMPORT_RATE, np.zeros(0)).ndim == 1:  # Several series by day have one each.
            names.append(IMPORT_RATE)
        if isinstance(self.varying, Custom):
            scalars = [name for name, draws in self.draws.items() if draws.ndim == 1]
            names += [name for name in scalars if "::" not in name and name not in _OF_THE_LAW]
        return {name: self.draws[name] for name in names if name in self.draws}

    # What was fitted

    @property
    def record(self) -> Record | None:
        """The data and the prior; None for a model of the user's own, or one that they no longer describe."""
        return None if self.built is None or self.built.altered else self.built

    def required_record(self, purpose: str) -> Record:
        """Return the data and the prior, without which `purpose` cannot be served."""
        if self.built is None:
            raise InputError(
                f"{purpose} needs the data and the prior, so a fit from gw.fit or gw.build_model."
            )
        if self.built.altered:
            raise InputError(
                f"{purpose} needs the data and the prior, but after the model was built {self.built.altered}. "
                "Give gw.build_model or gw.fit the whole of the data instead."
            )
        return self.built

    @cached_property
    def model(self) -> ModelDraws:
        """The draws as those of the whole model, which can replicate its data and run its process on."""
        return ModelDraws(self.required_record("This"), self.all_laws)

    @property
    def varying(self) -> Varying:
        """How the law changes."""
        return Constant() if self.built is None else self.built.varying

    @property
    def group_names(self) -> tuple[str, ...]:
        """The groups that each have a law here; none if there is one law, or one group was selected."""
        if GROUP in self.varying.axes and GROUP in self.dataset.dims:
            return tuple(self.dataset[GROUP].values.tolist())
        return ()

    @property
    def source(self) -> Source:
        """Where the data came from, as far as that is known."""
        return self.record.data.source if self.record else Source()

    @property
    def incidence(self) -> Incidence | None:
        """The data, if they are one series by day."""
        return self.record.data if self.record and isinstance(self.record.data, Incidence) else None

    @property
    def totals(self) -> GenerationTotals | None:
        """The generation totals among the data, if they are its only series."""
        return sole_totals(self.record.data) if self.record else None

    @cached_property
    def daily(self) -> DailyModel | None:
        """The observation model of the cases by day, if the data hold any. `model.daily` has it with its draws."""
        return daily_model(self.record.data.sufficient) if self.record else None

    @cached_property
    def hidden(self) -> HiddenTotals | None:
        """The observation model of the totals whose true sizes are hidden, if the data hold any."""
        if self.record and self.record.data.sufficient.series:
            return HiddenTotals(self.record.data.sufficient)
        return None

    @property
    def misses(self) -> bool:
        """Whether the data may have missed cases."""
        return self.record is not None and self.record.data.misses

    @property
    def importation(self) -> Importation | None:
        """What the data say of cases from outside; None if they are no series, or are not known."""
        return self.record.data.importation if self.record else None

    @property
    def import_rate(self) -> Floats | None:
        """The imports of a generation, or of the last day, in each draw; None if none go on."""
        if self.importation is Importation.UNKNOWN:
            return self.model.kept(IMPORT_RATE, "where cases are imported")
        if self._marked_arrivals is not None:
            return self._marked_arrivals.rate
        if self.importation is Importation.MARKED:
            return self.draws.get(IMPORT_RATE)
        return None

    @property
    def imported_share(self) -> Floats:
        """The share of the cases that came from outside, in each draw of a fit in which imports go on."""
        if self.totals and self.importation is Importation.MARKED:
            return np.full(math.prod(self.shape), self.totals.marked_share)
        return self.model.kept(IMPORTED_SHARE, "where cases are imported")

    @property
    def arrivals(self) -> Arrivals | None:
        """The imports that go on by generation, into all the outbreaks together; None if none do."""
        if self.totals is None or self.import_rate is None:
            return None
        of_each = self._marked_arrivals or Arrivals.steady(self.import_rate)
        return of_each.times(len(self.totals.outbreaks))

    @cached_property
    def _marked_arrivals(self) -> Arrivals | None:
        """The true imports of one outbreak, if its totals mark them. They have a seed of their own."""
        totals = self.totals
        if totals is None or totals.importation is not Importation.MARKED:
            return None
        seen = marked_arrivals(np.random.default_rng(0), *totals.pooled_marks, math.prod(self.shape))
        return seen.times(1 / self.model.shares.get(totals.share, totals.share.typical))

    @property
    def only_reports(self) -> bool:
        """Whether all that was seen is surveillance reports, which say next to nothing of the law but its mean."""
        observations = observation_models(self.record.data.sufficient) if self.record else []
        return len(observations) == 1 and isinstance(observations[0], ReportedDays)

    # The offspring laws

    @cached_property
    def reference(self) -> Ensemble:
        """The law that the prior describes, before any shift."""
        laws = _reference_laws(self)
        if not np.allclose(laws.take(slice(1)).pgf(np.ones(1)), 1, rtol=0, atol=1e-6):
            raise InputError(f"The offspring law does not add up to 1. {_KEEP_WHOLE}")
        return laws

    @cached_property
    def all_laws(self) -> LawDraws:
        """The law of every generation, day, group, type or case of a model that `build_model` made."""
        assert self.built is not None
        reference = self.reference
        for name in self.built.layout.needs:
            if name not in self.draws:
                raise InputError(
                    f"The posterior has no variable {name!r}. Keep it, and those of the reference law."
                )
        if self.record and GROUP not in self.varying.axes:
            _check_axes_whole(self.dataset, self.record)
        return LawDraws(self.built.layout, reference, self.draws)

    @cached_property
    def laws(self) -> Ensemble:
        """The offspring law of each draw. If it changes over time, the present one."""
        if self.group_names:
            raise InputError(
                f"This fit has a law for each group. Choose one with group={self.group_names[0]!r}, or for a plot "
                f"with fit.sel(group={self.group_names[0]!r})."
            )
        if "pi" in self.draws and TYPE not in self.varying.axes:
            _check_pi_whole(self)
        return self.all_laws.present if self.built else self.reference

    @property
    def multitype(self) -> Multitype | None:
        """The laws and the mixing of the types in each draw, if the data have types."""
        return self.all_laws.multitype if TYPE in self.varying.axes else None

    @property
    def habitat(self) -> Habitat | None:
        """What shifts the present law on each path to come, if years differ or there is crowding."""
        return self.all_laws.habitat if TIME in self.varying.axes else None

    @property
    def m(self) -> Floats:
        """The mean of the present law of each draw; or with types, the largest eigenvalue of their matrix."""
        if self.habitat:
            return self.all_laws.m
        return self.laws.mean if self.multitype is None else self.multitype.m

    @property
    def p_supercritical(self) -> float:
        """P(m > 1)."""
        is_mean_of_law = self.multitype is None and self.habitat is None
        return float(np.mean(self.laws.supercritical if is_mean_of_law else self.m > 1))

    @property
    def pi(self) -> Floats | None:
        """The present offspring probabilities of each draw, if the fit has them."""
        return self.laws.shifted_variables().get("pi") if self.multitype else self.draws.get("pi")

    @cached_property
    def q_type(self) -> Floats:
        """The extinction probability of each draw from a case of each type. Without types it has one column."""
        name = "q_type" if self.multitype else "q"
        if (
            self.record and name in self.draws
        ):  # In a model of the user's own, the name may mean something else.
            return self.draws[name].reshape(len(self.draws[name]), -1)
        if self.habitat and (survival := self.all_laws.survival):
            return survival.q[:, None]
        return self.multitype.extinction() if self.multitype else self.laws.extinction()[:, None]

    @property
    def q(self) -> Floats:
        """The extinction probability of each draw."""
        return self.multitype.of_new_case(self.q_type) if self.multitype else self.q_type[:, 0]

    def p_all_end(self, cases: Ints) -> Floats:
        """Return the chance that the lines of all the `cases` ever end. Those have a column for each type."""
        if self.habitat and self.habitat.has_ceiling:
            return np.ones(len(self.laws))
        if self.habitat and (survival := self.all_laws.survival):
            return survival.all_end(cases[:, 0])
        return (self.q_type**cases).prod(axis=1)

    @cached_property
    def cut_warning(self) -> str | None:
        """Why the cut at k may have changed the answer, if it may have."""
        record = self.required_record("This")
        return record.prior.cut_warning(
            record.data.sufficient, self.all_laws.prior_variables(self.all_laws.highest)
        )


def _read(fit: Fit) -> Posterior:
    if not hasattr(fit, "posterior"):
        raise InputError(f"Expected the result of gw.fit or pm.sample, but got a {type(fit).__name__}.")
    groups = {name: _by_label(group) for name, group in groups_of(fit).items()}
    if not {"chain", "draw"} <= set(groups["posterior"].dims):
        for name in {"posterior", "sample_stats"} & set(groups):
            groups[name] = _with_sample_dims(groups[name])
    record = Record.of(groups)
    if record is not None:
        groups["posterior"], record = as_selected(groups["posterior"], record)
    return Posterior(groups, record)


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


def _reference_laws(posterior: Posterior) -> Ensemble:
    draws = _fixed_variables(posterior) | posterior.draws
    if posterior.built is None:
        if "pi" not in draws:
            raise InputError(f"The posterior has no variable 'pi'. {choice_of_laws(posterior.dataset)}")
        return Tabulated(draws["pi"])
    is_shifted = bool(posterior.varying.axes)
    try:
        return posterior.built.prior.laws(reference_draws(draws) if is_shifted else draws)
    except KeyError as error:
        name = f"{REFERENCE}::{error.args[0]}" if is_shifted else error.args[0]
        raise InputError(f"The posterior has no variable {name!r}. Keep it.") from None


def _fixed_variables(posterior: Posterior) -> dict[str, Floats]:
    """Return what `pm.do` or `pm.observe` took out of the posterior, as if it had been drawn."""
    fixed = {}
    for group in "constant_data", "observed_data":
        for name, array in posterior.groups.get(group, {}).items():
            shape = () if array.size == 1 else array.shape
            fixed[str(name)] = np.broadcast_to(
                array.values.reshape(shape), (math.prod(posterior.shape), *shape)
            )
    return fixed


def _check_axes_whole(dataset: xr.Dataset, record: Record) -> None:
    for dim, labels in record.layout.coords.items():
        if dim in dataset.coords and dataset[dim].values.tolist() != labels:
            part = "path" if dim == TIME else f"dimension {dim!r}"
            raise InputError(f"A part of the {part} was selected. Select chains, draws or groups only.")


def _check_pi_whole(posterior: Posterior) -> None:
    pi = posterior.draws["pi"]
    if pi.ndim > 2:
        batch = [] if posterior.built else list(batch_labels(posterior.dataset))
        by_group = f"with group={batch[0]!r}, or " if batch else ""
        raise InputError(f"This variable holds several laws. Choose one {by_group}with .sel(...) on the fit.")
    labels = posterior.dataset.coords.get("offspring") if posterior.built else None
    has_gaps = labels is not None and not np.array_equal(labels, np.arange(labels.size))
    if pi.ndim < 2 or has_gaps or not np.allclose(pi.sum(axis=1), 1, rtol=0, atol=1e-6):
        raise InputError(f"pi does not hold the probabilities of all of 0, ..., k offspring. {_KEEP_WHOLE}")
