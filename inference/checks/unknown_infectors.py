"""Traced cases without dates, of whom many have no known infector: their links give only a floor for m."""

from collections.abc import Iterator

import numpy as np

from gwbayes.data.base import Data
from gwbayes.data.tables.phrases import option
from gwbayes.inference.checks.remarks import Caution, CautionKind
from gwbayes.inference.posterior import Posterior

_MATERIAL = 0.2  # The rise in P(m > 1) from which the missing links may change the conclusion.


def unknown_infectors(posterior: Posterior, data: Data) -> Iterator[Caution]:
    """Yield a caution if P(m > 1) would be much higher, had other cases here infected those with no known infector."""
    unknown = data.source.unknown_infectors
    if not unknown or data.misses or posterior.group_names:
        return
    with_all_links = posterior.m * (data.children + unknown) / max(data.children, 1)
    if np.mean(with_all_links > 1) - posterior.p_supercritical < _MATERIAL:
        return
    fault = f"No infector is known for {unknown:,} of the cases"
    yield Caution(
        CautionKind.UNKNOWN_INFECTORS,
        f"{fault}, so this m counts only the recorded links, and the true one may be anything above it. Links over "
        "cases are under 1 even in a growing outbreak, and q is too high likewise. If the cases have dates, give "
        f"{option('generation_interval')}. If they all came from outside, give {option('unlinked', 'imported')}.",
        plain=f"{fault}. The figures count only the recorded links, so the true spread may be far stronger.",
        headline="These links cannot tell whether cases are growing, as too many infectors are unknown",
    )
