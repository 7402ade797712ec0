"""Finding what every summary has, whether it is of one law or of several groups."""

from collections.abc import Iterable

from gwbayes.inference.checks.convergence import diagnose
from gwbayes.inference.checks.notes import notes
from gwbayes.inference.checks.remarks import Caution
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.summary.estimate import Estimate
from gwbayes.inference.summary.findings import CommonFindings


def common_findings(
    posterior: Posterior, interval: float, cautions: Iterable[Caution], dispersion_p_value: float | None
) -> CommonFindings:
    """Return the findings on the run, the model and the data as a whole."""
    diagnostics = diagnose(posterior)
    chains, draws = posterior.shape
    seed = posterior.dataset.attrs.get("random_seed")
    parameters = {name: Estimate.of(values, interval) for name, values in posterior.parameters.items()}
    if posterior.only_reports:
        parameters.pop("dispersion", None)
    # The groups keep their names and their data even in a model that was altered.
    record = posterior.built if posterior.group_names else posterior.record
    source = record.data.source.name if record else None
    return CommonFindings(
        interval=interval,
        converged=diagnostics.problem is None,
        diagnostics=diagnostics,
        chains=chains,
        draws=draws,
        random_seed=None if seed is None else int(seed),
        parameters=parameters,
        warnings=list(cautions),
        notes=notes(posterior),
        chosen=list(posterior.record.choices) if posterior.record else [],
        source=source or None,
        data=record.data.describe() if record else None,
        prior=repr(record.prior) if record else None,
        varying=repr(posterior.varying) if posterior.varying.axes else None,
        missed_cases=posterior.misses,
        dispersion_p_value=dispersion_p_value,
    )
