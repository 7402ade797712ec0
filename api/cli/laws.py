"""From text such as ``poisson:0.7`` or ``gamma:2,2`` to an offspring law, or to a prior on one number."""

from typing import TYPE_CHECKING, NamedTuple

from gwbayes.data.errors import InputError

if TYPE_CHECKING:
    from pytensor.tensor import TensorVariable

    from gwbayes.models.laws.families import Law


class Family(NamedTuple):
    """The class of a family, in `gw.laws` or in PyMC, and the names of its parameters as they are typed."""

    class_name: str
    parameters: str

    @property
    def takes_a_list(self) -> bool:
        """Whether it takes any number of parameters."""
        return self.parameters.endswith("...")


LAWS = {
    "poisson": Family("Poisson", "MEAN"),
    "geometric": Family("Geometric", "P"),
    "negative-binomial": Family("NegativeBinomial", "MEAN,DISPERSION"),
    "finite": Family("Finite", "P0,P1,..."),
}
DISTRIBUTIONS = {
    "gamma": Family("Gamma", "SHAPE,RATE"),
    "lognormal": Family("LogNormal", "MU,SIGMA"),
    "exponential": Family("Exponential", "RATE"),
    "halfnormal": Family("HalfNormal", "SIGMA"),
}


def parse_setting(text: str) -> "float | list[float] | Law | TensorVariable | str":
    """Read a setting of a prior: a number, a list of numbers, a law, a distribution, or else the word itself."""
    word, colon, _ = text.partition(":")
    if colon and squeezed(word) in DISTRIBUTIONS:
        return _parse_distribution(text)
    if colon:
        return parse_law(text)
    numbers = _numbers(text)
    if not numbers:
        return text
    return numbers if len(numbers) > 1 else numbers[0]


def parse_law(text: str) -> "Law":
    """Read a law such as ``poisson:0.7``, ``negative-binomial:1,0.3`` or ``finite:.5,.3,.2``."""
    from gwbayes import laws

    family, numbers = _family_and_numbers(text, LAWS)
    make = getattr(laws, family.class_name)
    return make(numbers) if family.takes_a_list else make(*numbers)


def listed_forms(families: dict[str, Family]) -> str:
    """List how each family is typed."""
    return "; ".join(f"{name}:{family.parameters}" for name, family in families.items())


def squeezed(name: str) -> str:
    """Return a name's letters and digits in lower case, so that NegativeBinomial equals negative-binomial."""
    return "".join(filter(str.isalnum, name)).lower()


def _parse_distribution(text: str) -> "TensorVariable":
    import pymc as pm

    family, numbers = _family_and_numbers(text, DISTRIBUTIONS)
    for name, number in zip(family.parameters.split(","), numbers, strict=True):
        if name != "MU" and number <= 0:
            raise InputError(f"{text!r} is no distribution. Its shape, rate or sigma must be above 0.")
    return getattr(pm, family.class_name).dist(*map(float, numbers))


def _family_and_numbers(text: str, families: dict[str, Family]) -> tuple[Family, list[float]]:
    word, _, parameters = text.partition(":")
    name = {squeezed(name): name for name in families}.get(squeezed(word))
    if name is None:
        raise InputError(f"There is no law called {word!r}. Write one of {listed_forms(families)}.")
    family = families[name]
    numbers = _numbers(parameters)
    is_right_count = family.takes_a_list or len(numbers) == len(family.parameters.split(","))
    if not (numbers and is_right_count):
        raise InputError(f"Cannot read {text!r}. Write it as {name}:{family.parameters}, with numbers.")
    return family, numbers


def _numbers(text: str) -> list[float]:
    """Read numbers between commas, and keep whole ones whole. Return none at all if an entry is no number."""
    entries = text.strip("[]() ").split(",")
    try:
        return [int(entry) if entry.strip().isdecimal() else float(entry) for entry in entries]
    except ValueError:
        return []
