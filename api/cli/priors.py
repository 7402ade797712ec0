"""From words on the command line to a prior, and the `priors` command that lists those words."""

import difflib
import inspect
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import click

from gwbayes.cli.laws import DISTRIBUTIONS, LAWS, listed_forms, parse_setting, squeezed
from gwbayes.cli.options import stacked
from gwbayes.cli.terminal import say
from gwbayes.data.errors import InputError

if TYPE_CHECKING:
    from gwbayes.models.priors import Prior

_Maker = Callable[..., "Prior"]

PAPERS_PRIOR = "dp"

_SETTINGS_WITH_FLAGS = "a", "k", "base", "alpha"
# The examples in the priors' errors, as they are typed in a shell.
_TYPED_EXAMPLES = {"gw.laws.Poisson(0.7)": "poisson:0.7", "pm.Gamma.dist(2, 2)": "gamma:2,2"}

prior_options = stacked(
    click.option(
        "--prior",
        metavar="NAME",
        help="learned-dp, negative-binomial, the paper's dp, or another that 'gwbayes priors' lists. By default "
        "the data choose between the first two.",
    ),
    click.option(
        "--a", metavar="NUMBER", help="The concentration of a DP: the prior counts for this many parents."
    ),
    click.option(
        "--k",
        metavar="NUMBER",
        help="The largest number of offspring. By default it is chosen from the data.",
    ),
    click.option(
        "--base",
        metavar="LAW",
        help="The base of a DP: poisson:0.7, geometric:0.5, negative-binomial:1,0.3 or finite:.5,.3,.2.",
    ),
    click.option("--alpha", metavar="LIST", help="The parameters of a Dirichlet prior, such as 1,1,1,1."),
    click.option(
        "--set",
        "settings",
        metavar="NAME=VALUE",
        multiple=True,
        help="Any other setting of the prior, such as mean=gamma:2,2. May be repeated.",
    ),
)


def prior_from_options(options: Mapping[str, Any], by_day: bool = False) -> "Prior | None":
    """Return the prior that the options of `prior_options` describe; None if they leave it to the data.

    Settings without a name are for the first of the usual priors that takes them all.
    """
    settings = _typed_settings(options)
    if options.get("prior"):
        return make_prior(options["prior"], settings)
    if not settings:
        return None
    if by_day:
        return make_prior("negative-binomial", settings)
    if set(settings) <= set(_settings_of(_makers()["learned-dp"])):
        return make_prior("learned-dp", settings)
    return make_prior(PAPERS_PRIOR, settings)


def make_prior(name: str, settings: Mapping[str, str]) -> "Prior":
    """Return the prior called `name`, with settings as they were typed."""
    name = _known_name(name)
    _check_settings(name, settings)
    try:
        values = {setting: parse_setting(text) for setting, text in settings.items()}
        return _makers()[name](**values)
    except InputError as error:
        message = str(error)
        for python, typed in _TYPED_EXAMPLES.items():
            message = message.replace(python, typed)
        raise InputError(message) from None
    except TypeError as error:
        given = ", ".join(f"{setting}={text}" for setting, text in settings.items()) or "no settings"
        raise InputError(f"The prior {name} cannot be made from {given}. See 'gwbayes priors'.") from error


def _typed_settings(options: Mapping[str, Any]) -> dict[str, str]:
    """Gather the settings that have a flag of their own, and those of --set."""
    settings = {name: options[name] for name in _SETTINGS_WITH_FLAGS if options.get(name) is not None}
    for typed in options.get("settings", ()):
        name, equals, value = typed.partition("=")
        name = name.strip().replace("-", "_")
        if not (name and equals):
            raise InputError(f"--set takes NAME=VALUE, such as spread=2, but got {typed!r}.")
        if name in settings:
            raise InputError(f"The prior's {name} is given twice. Keep one.")
        settings[name] = value
    return settings


def _makers() -> dict[str, _Maker]:
    """Return every name of a prior, with the function that makes it."""
    from gwbayes.models.priors import Prior

    return {name: maker for cls in Prior.classes.values() for name, maker in cls.makers().items()}


def _settings_of(maker: _Maker) -> list[str]:
    return list(inspect.signature(maker).parameters)


def _known_name(typed: str) -> str:
    """Return the name of the prior that was meant, whatever the case and the hyphens."""
    known = list(_makers())
    for name in known:
        if squeezed(name) == squeezed(typed):
            return name
    close = difflib.get_close_matches(typed, known, 1)
    guess = f" Did you mean {close[0]}?" if close else ""
    raise InputError(f"There is no prior called {typed!r}.{guess} Choose from {', '.join(known)}.")


def _check_settings(name: str, settings: Mapping[str, str]) -> None:
    """Refuse a setting that this prior lacks, and name the priors that have it."""
    makers = _makers()
    accepted = _settings_of(makers[name])
    for setting in settings:
        if setting in accepted:
            continue
        takers = [other for other, maker in makers.items() if setting in _settings_of(maker)]
        remedy = f"Leave it out, or use --prior {' or '.join(takers)}." if takers else "Leave it out."
        takes = ", ".join(accepted) or "nothing"
        raise InputError(f"The prior {name} has no {setting}; it takes {takes}. {remedy}")


@click.command("priors")
def priors_command() -> None:
    """List the priors that --prior takes, with their settings."""
    formatter = click.HelpFormatter(max_width=110)
    formatter.write_dl([(name, _description(maker)) for name, maker in _makers().items()])
    formatter.write_paragraph()
    formatter.write_text(f"A base is one of {listed_forms(LAWS)}")
    formatter.write_text(f"A prior on a mean or a dispersion is one of {listed_forms(DISTRIBUTIONS)}")
    say(formatter.getvalue().rstrip("\n"))


def _description(maker: _Maker) -> str:
    """Return the first line of a prior's docstring, and the options that give its settings."""
    docstring = inspect.getdoc(maker) or inspect.getdoc(type(maker())) or ""
    first_line = docstring.partition("\n")[0].replace("`", "")
    flags = [
        f"--{name}" if name in _SETTINGS_WITH_FLAGS else f"--set {name}=" for name in _settings_of(maker)
    ]
    if not flags:
        return first_line
    return f"{first_line} [{', '.join(flags)}]"
