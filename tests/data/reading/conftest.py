import io
from pathlib import Path

import pytest

from gwbayes.data.errors import InputError
from gwbayes.data.reading import read


@pytest.fixture(scope="session")
def parse():
    """Read the text or bytes of a file."""

    def parse(content, **options):
        return read(io.BytesIO(content.encode() if isinstance(content, str) else content), **options)

    return parse


@pytest.fixture(scope="session")
def totals(parse):
    """The generation totals of a file, as lists."""
    return lambda content, **options: parse(content, **options).to_dict()["totals"]


@pytest.fixture(scope="session")
def notes(parse):
    """The notes on a file, as one text."""
    return lambda content, **options: " ".join(parse(content, **options).source.notes)


@pytest.fixture(scope="session")
def refusal(parse):
    """The error that a file gives, which must be one line."""

    def refusal(content, **options):
        with pytest.raises(InputError) as caught:
            parse(content, **options)
        assert "\n" not in str(caught.value)
        return str(caught.value)

    return refusal


@pytest.fixture(scope="session")
def public():
    """The folder of public outbreak data beside the repository."""
    folder = Path(__file__).resolve().parents[4] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("The public outbreak data is not beside the repository.")
    return folder
