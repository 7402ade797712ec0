"""A posterior narrowed to what a question is about: one `group`, or the kind of case that is `given`."""

from dataclasses import replace

from gwbayes.data.errors import InputError
from gwbayes.data.tables.phrases import choose_from
from gwbayes.inference.named_laws import batch_labels
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.selected_groups import as_selected
from gwbayes.models.axes import GROUP, TYPE
from gwbayes.models.varying.binding import stated


def of_group(posterior: Posterior, group: object) -> Posterior:
    """Return the posterior of one group, type or law of a batch; or the whole, if `group` is None."""
    if group is None:
        return posterior
    if TYPE in posterior.varying.axes:
        return with_given(posterior, {TYPE: group})
    batch = batch_of(posterior)
    names = posterior.group_names or batch
    if not names:
        raise InputError("This fit has no groups. Leave group out, or fit with varying=gw.varying.Groups().")
    if str(group) not in names:
        raise InputError(f"There is no group {group!r}. {choose_from(group, names)}")
    if posterior.built is None:
        return posterior.with_draws(posterior.dataset[["pi"]].isel(batch[str(group)]), None)
    return posterior.with_draws(*as_selected(posterior.dataset.sel({GROUP: str(group)}), posterior.built))


def batch_of(posterior: Posterior) -> dict[str, dict]:
    """Return the label and the place of each law, if `pi` holds a batch of them in a model of the user's own."""
    return {} if posterior.built else batch_labels(posterior.dataset)


def with_given(posterior: Posterior, given: object, steps: int | None = None) -> Posterior:
    """Return the posterior whose present law is that of a stated kind of case; or the same, if `given` is None.

    In a forecast of so many `steps`, a covariate of periods may have a value for each.
    """
    if given is None:
        return posterior
    record = posterior.required_record("given")
    record = replace(record, varying=stated(record.varying, record.data, given, steps))
    dataset = posterior.dataset
    if TYPE in record.varying.axes:
        return posterior.with_draws(dataset, record)
    present = record.layout.present(posterior.reference, posterior.all_laws.draws)
    for name, values in record.prior.implied(present).items():
        if name in dataset:
            dims = dataset[name].transpose("chain", "draw", ...).dims
            dataset = dataset.assign({name: (dims, posterior.by_chain(values))})
    return posterior.with_draws(dataset.drop_vars("support_size", errors="ignore"), record)
