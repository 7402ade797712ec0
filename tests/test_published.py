from pathlib import Path

import numpy as np
import pytest

PROOF = Path(__file__).parents[1] / "docs" / "proof"
BY_LIKELIHOOD = [
    *(
        "mers-clusters",
        "hong-kong-offspring",
        "hong-kong-clusters",
        "measles-usa-canada",
        "smallpox-generations",
    ),
    *("mpox-generations", "mers-early-late", "measles-singletons", "plague-chains"),
]


@pytest.mark.filterwarnings("ignore::gwbayes.ReliabilityWarning")
@pytest.mark.parametrize("name", BY_LIKELIHOOD)
def test_maximum_likelihood_has_every_checked_figure_to_its_digits(name, shared_data, monkeypatch):
    monkeypatch.syspath_prepend(PROOF)
    from figures import analysis, digits, flat, records

    record = records(shared_data)[name]
    ours = flat(analysis(name)(record["data"])[1])
    for path, checked in flat(record["checked"]).items():
        found, wanted = (np.array(value, dtype=float) for value in (ours[path], checked))
        np.testing.assert_allclose(
            found, wanted, rtol=0, atol=0.501 * 10.0 ** -digits(checked), err_msg=str(path)
        )
