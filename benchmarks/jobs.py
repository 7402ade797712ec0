"""What the benchmarks do with jobs whose worker died."""

import warnings

from gwbayes.data.errors import ReliabilityWarning
from gwbayes.inference.parallel import Lost, Result


def without_lost(results: list[Result | Lost]) -> list[Result]:
    """Return the results of `run_jobs` that were not lost, and warn of any that were."""
    lost = [result for result in results if isinstance(result, Lost)]
    if lost:
        message = f"{len(lost):,} of {len(results):,} jobs are left out. {lost[0].reason}"
        warnings.warn(message, ReliabilityWarning, stacklevel=3)
    return [result for result in results if not isinstance(result, Lost)]
