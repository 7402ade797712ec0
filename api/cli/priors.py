"""From words on the command line to laws and priors. PyMC loads only when one is made."""

import difflib
import inspect
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, TypeVar

import click

from gwbayes.data.errors import InputError

if TYPE_CHECKING:
    from gwbayes.models.laws.families import Law
    from gwbayes.models.priors import Prior

Command = TypeVar("Command", bound=Callable[..., Any])

PAPERS_PRIOR = "dp"

# For each word: the class, in gw.laws or in PyMC, and how it is typed.
_LAWS = {
    "poisson": ("Poisson", "MEAN"),
    "geometric": ("Geometric", "P"),
    "negative-binomial": ("NegativeBinomial", "MEAN,DISPERSION"),
    "finite": ("Finite", "P0,P1,..."),
}
_DISTRIBUTIONS = {
    "gamma": ("Gamma", "SHAPE,RATE"),
    "lognormal": ("LogNormal", "MU,SIGMA"),
    "exponential": ("Exponential", "RATE"),
    "halfnormal": ("HalfNormal", "SIGMA"),
}
_FLAGS = {
    "a": ("NUMBER", "The concentration of a DP: the prior counts for this many parents."),
    "k": ("NUMBER", "The largest number of offspring. By default it is chosen from the data."),
    "base": (
        "LAW",
        "The base of a DP: poisson:0.7, geometric:0.5, negative-binomial:1,0.3 or finite:.5,.3,.2.",
    ),
    "alpha": ("LIST", "The parameters of a Dirichlet prior, such as 1,1,1,1."),
}


def prior_options(command: Command) -> Command:
    """Give a click command the options that `prior_from_options` reads."""
    options = [
        click.option(
            "--prior",
            metavar="NAME",
            help="learned-dp, negative-binomial, the paper's dp, or another that 'gwbayes priors' lists. By default "
            "the data choose between the first two.",
        ),
        *(click.option(f"--{name}", metavar=kind, help=text) for name, (kind, text) in _FLAGS.items()),
        click.option(
            "--set",
            "settings",
            metavar="NAME=VALUE",
            multiple=True,
            help="Any other setting of the prior, such as mean=gamma:2,2. May be repeated.",
        ),
    ]
    for option in reversed(options):
        command = option(command)
    return command


def prior_from_options(options: Mapping[str, Any], by_day: bool = False) -> "Prior | None":
    """The prior that the options of `prior_options` describe; None if they leave it to the data.

    Settings without a name are for the first of the usual priors that takes them all.
    """
    settings = {name: options[name] for name in _FLAGS if options.get(name) is not None}
    for setting in options.get("settings", ()):
        name, equals, value = setting.partition("=")
        name = name.strip().replace("-", "_")
        if not (name and equals):
            raise InputError(f"--set takes NAME=VALUE, such as spread=2, but got {setting!r}.")
        if name in settings:
            raise InputError(f"The prior's {name} is given twice. Keep one.")
        settings[name] = value
    if options.get("prior"):
        return make_prior(options["prior"], settings)
    if not settings:
        return None
    usual = ["negative-binomial"] if by_day else ["learned-dp", PAPERS_PRIOR]
    takers = (name for name in usual if settings.keys() <= set(_settings_of(makers()[name])))
    return make_prior(next(takers, usual[-1]), settings)


def makers() -> dict[str, Callable[..., "Prior"]]:
    """Every name of a prior, with the function that makes it."""
    from gwbayes.models.priors import Prior

    return {name: maker for cls in Prior.classes.values() for name, maker in cls.makers().items()}


def make_prior(name: str, settings: Mapping[str, str]) -> "Prior":
    """The prior called `name`, with settings as they were typed."""
    known = makers()
    spelt = {_squeezed(one): one for one in known}.get(_squeezed(name))
    if spelt is None:
        close = "".join(f" Did you mean {one}?" for one in difflib.get_close_matches(name, known, 1))
        raise InputError(f"There is no prior called {name!r}.{close} Choose from {', '.join(known)}.")
    accepted = _settings_of(known[spelt])
    for setting in settings:
        if setting not in accepted:
            takers = [one for one, maker in known.items() if setting in _settings_of(maker)]
            remedy = f"Leave it out, or use --prior {' or '.join(takers)}." if takers else "Leave it out."
            takes = ", ".join(accepted) or "nothing"
            raise InputError(f"The prior {spelt} has no {setting}; it takes {takes}. {remedy}")
    try:
        return known[spelt](**{setting: _value(text) for setting, text in settings.items()})
    except InputError as error:
        for python, typed in ("gw.laws.Poisson(0.7)", "poisson:0.7"), ("pm.Gamma.dist(2, 2)", "gamma:2,2"):
            error.args = (str(error).replace(python, typed),)
        raise
    except TypeError as error:
        given = ", ".join(f"{setting}={text}" for setting, text in settings.items()) or "no settings"
        raise InputError(f"The prior {spelt} cannot be made from {given}. See 'gwbayes priors'.") from error


def parse_law(text: str) -> "Law":
    """A law from text such as ``poisson:0.7``, ``negative-binomial:1,0.3`` or ``finite:.5,.3,.2``."""
    from gwbayes import laws

    cls, numbers = _family(text, _LAWS)
    return getattr(laws, cls)(*([numbers] if cls == "Finite" else numbers))


def _value(text: str) -> Any:
    """A number, a list of numbers, a law, a distribution of one parameter, or else the word itself."""
    family, colon, _ = text.partition(":")
    if colon and _squeezed(family) in _DISTRIBUTIONS:
        import pymc as pm

        cls, numbers = _family(text, _DISTRIBUTIONS)
        if min(numbers[1:] if cls == "LogNormal" else numbers) <= 0:
            raise InputError(f"{text!r} is no distribution. Its shape, rate or sigma must be above 0.")
        return getattr(pm, cls).dist(*map(float, numbers))
    if colon:
        return parse_law(text)
    try:
        numbers = _numbers(text)
    except ValueError:
        return text
    return numbers if len(numbers) > 1 else numbers[0]


def _family(text: str, families: dict[str, tuple[str, str]]) -> tuple[str, list[float]]:
    word, _, parameters = text.partition(":")
    for name, (cls, form) in families.items():
        if _squeezed(name) == _squeezed(word):
            try:
                numbers = _numbers(parameters)
            except ValueError:
                numbers = []
            if not numbers or not (form.endswith("...") or len(numbers) == form.count(",") + 1):
                raise InputError(f"Cannot read {text!r}. Write it as {name}:{form}, with numbers.")
            return cls, numbers
    raise InputError(f"There is no law called {word!r}. Write one of {_forms(families)}.")


def _forms(families: dict[str, tuple[str, str]]) -> str:
    return "; ".join(f"{name}:{form}" for name, (_, form) in families.items())


def _numbers(text: str) -> list[float]:
    return [
        int(entry) if entry.strip().isdecimal() else float(entry) for entry in text.strip("[]() ").split(",")
    ]


def _squeezed(name: str) -> str:
    return "".join(filter(str.isalnum, name)).lower()


def _settings_of(maker: Callable[..., Any]) -> list[str]:
    return list(inspect.signature(maker).parameters)


@click.command("priors")
def priors_command() -> None:
    """List the priors that --prior takes, with their settings."""
    rows = []
    for name, maker in makers().items():
        flags = [f"--{one}" if one in _FLAGS else f"--set {one}=" for one in _settings_of(maker)]
        about = (inspect.getdoc(maker) or inspect.getdoc(type(maker())) or "").partition("\n")[0]
        rows.append((name, about.replace("`", "") + (f" [{', '.join(flags)}]" if flags else "")))
    formatter = click.HelpFormatter(max_width=110)
    formatter.write_dl(rows)
    formatter.write_paragraph()
    formatter.write_text(f"A base is one of {_forms(_LAWS)}")
    formatter.write_text(f"A prior on a mean or a dispersion is one of {_forms(_DISTRIBUTIONS)}")
    click.echo(formatter.getvalue(), nl=False)
