"""The reasons why a fit may mislead, and the notes that a reader of it needs."""

from gwbayes.data.base import counted
from gwbayes.inference.derived import log_likelihood_fits
from gwbayes.inference.posterior import Posterior
from gwbayes.models.estimators import LearnedDP, NegativeBinomial
from gwbayes.models.record import Record

HEAVY_PRIOR = 1 / 3
SURPRISING = 0.01


def cautions(
    posterior: Posterior, record: Record, prior_weight: float, dispersion_p: float | None
) -> list[str]:
    """What may make the answer wrong, apart from convergence."""
    evidence, m = record.data.evidence, posterior.laws.mean
    found = [record.prior.cut_warning(evidence, posterior.draws)]
    if record.data.resumed:
        found.append(
            "The data end with an empty generation, but the outbreak did not: it has "
            f"{counted(record.data.source.later_cases, 'later case')}, left out here. m may be too low."
        )
    if prior_weight > HEAVY_PRIOR:
        found.append(
            f"The answer is dominated by the prior, which has {prior_weight:.0%} of the weight in m. "
            "Try other priors, or wait for more data."
        )
    elif (
        not evidence.selected
        and abs(m.mean() - (mle := record.data.children / record.data.parents)) > m.std()
    ):
        found.append(
            f"The prior pulls m from {mle:.3g}, which the data alone give, to {m.mean():.3g}: over one posterior "
            "sd. Try other priors."
        )
    if dispersion_p is not None and dispersion_p < SURPRISING:
        better = [cls for cls in (NegativeBinomial, LearnedDP) if not isinstance(record.prior, cls)]
        found.append(
            "The data are too dispersed for this prior (predictive p < 0.01), so q may be off and the intervals "
            f"too narrow. Try {' or '.join(f'gw.priors.{cls.__name__}() (--prior {cls.label})' for cls in better)}, "
            "and check whether m changed over time."
        )
    return [caution for caution in found if caution]


def notes(posterior: Posterior, record: Record) -> list[str]:
    """The data's own notes, and what the fit left out."""
    evidence, found = record.data.evidence, list(record.data.source.notes)
    if "pi" in posterior.draws and len(evidence.parents) and "Z" not in posterior.draws:
        found.append(record.prior.counts_note)
    if not log_likelihood_fits(evidence, len(posterior.laws)):
        found.append(
            "The log_likelihood group would be huge, so it is left out. gw.compare does not need it."
        )
    return found
