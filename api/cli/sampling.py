"""The options that say how `fit` samples, and the command that repeats its draws."""

import math
import shlex
from dataclasses import asdict, dataclass, replace
from typing import Any

import click

from gwbayes.cli.options import LEVEL, count_option, stacked
from gwbayes.data.errors import InputError

sampling_options = stacked(
    count_option(
        "--seed",
        text="Makes the fit repeatable. By default one is chosen, and kept with the results.",
        least=0,
    ),
    count_option("--draws", text="Draws in each chain; 1000 by default."),
    count_option("--tune", text="Steps of each chain that are thrown away first.", least=0),
    count_option("--chains", text="The number of chains; 4 by default."),
    count_option("--cores", text="Processes for the chains, or with --by for the groups."),
    click.option(
        "--effort", type=float, metavar="NUMBER", help="Multiplies the work in a draw. Raise it to converge."
    ),
    click.option(
        "--method", type=click.Choice(["auto", "accept-reject"]), help="accept-reject is the paper's sampler."
    ),
    count_option("--max-tries", text="For accept-reject: the most tries for one generation in one step."),
    click.option(
        "--target-accept", type=LEVEL, metavar="LEVEL", help="For NUTS: raise it after divergences."
    ),
)


@dataclass(frozen=True)
class Sampling:
    """The options that are keywords of `gw.fit` under the same name. None leaves its default."""

    draws: int | None = None
    tune: int | None = None
    chains: int | None = None
    cores: int | None = None
    effort: float | None = None
    method: str | None = None
    max_tries: int | None = None
    target_accept: float | None = None

    @property
    def keywords(self) -> dict[str, Any]:
        """The options that were given."""
        return {name: value for name, value in asdict(self).items() if value is not None}

    def check(self) -> None:
        """Refuse what `gw.fit` would refuse of these options."""
        from gwbayes.inference.sampling import Settings

        keywords = self.keywords
        if math.isnan(keywords.pop("target_accept", 0)):
            raise InputError("--target-accept must lie between 0 and 1, such as 0.95.")
        replace(Settings(seed=0, draws=1, chains=1), **keywords)


class RepeatableCommand(click.Command):
    """A command that keeps its arguments as they were typed, for `typed_command`."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta["typed"] = list(args)
        return super().parse_args(ctx, args)


def typed_command(seed: int) -> str:
    """Return the running `fit` command as it was typed, with the seed that repeats it."""
    context = click.get_current_context()
    words = list(context.meta["typed"])
    if context.params["seed"] is None:
        end_of_options = words.index("--") if "--" in words else len(words)
        words[end_of_options:end_of_options] = ["--seed", str(seed)]
    return shlex.join(["gwbayes", "fit", *words])
