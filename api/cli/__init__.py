"""The `gwbayes` command.

Its modules import whatever needs PyMC inside their functions, so that help, reading and refusals do not wait for it.
"""

from importlib import import_module
from typing import NamedTuple

import click

from gwbayes import __version__
from gwbayes.cli.terminal import INTERRUPTED, BadInput, plain_warnings
from gwbayes.data.errors import InputError


class _Subcommand(NamedTuple):
    """The module that defines NAME_command, and its line in --help."""

    module: str
    summary: str


_SUBCOMMANDS = {
    "read": _Subcommand("reading", "Show how a file is understood, without fitting."),
    "fit": _Subcommand("fit", "Estimate m, q and the offspring law."),
    "show": _Subcommand("show", "Summarise, plot or report a saved fit."),
    "delay": _Subcommand("delay", "Estimate a delay or a serial interval from pairs of dates."),
    "priors": _Subcommand("priors", "List the priors and their settings."),
    "study": _Subcommand("study", "Compare estimators on simulated outbreaks."),
}


class _Program(click.Group):
    """A lazy group, which imports a subcommand when it is called, and turns its errors into a line and an exit code."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_SUBCOMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name not in _SUBCOMMANDS:
            ctx.fail(f"There is no command {cmd_name!r}. Choose from {', '.join(_SUBCOMMANDS)}.")
        module = import_module(f"{__name__}.{_SUBCOMMANDS[cmd_name].module}")
        return getattr(module, f"{cmd_name}_command")

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, command.summary) for name, command in _SUBCOMMANDS.items()])

    def invoke(self, ctx: click.Context) -> object:
        try:
            with plain_warnings():
                return super().invoke(ctx)
        except click.UsageError as error:
            command = (error.ctx or ctx).command_path
            raise BadInput(f"{error.format_message()} See '{command} --help'.") from error
        except InputError as error:
            raise BadInput(str(error)) from error
        except MemoryError as error:
            raise click.ClickException("Out of memory. Use fewer draws, or a smaller k.") from error
        except KeyboardInterrupt:
            click.echo("Interrupted.", err=True)
            ctx.exit(INTERRUPTED)


@click.group(
    "gwbayes",
    cls=_Program,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.version_option(__version__, message="gwbayes %(version)s")
def main() -> None:
    """Bayesian inference for Galton-Watson branching processes: will this outbreak grow, or die out?

    \b
    Examples:
      gwbayes fit sardinia-wave-2
      gwbayes fit 1,2,2,3,2,4,13 --json
      gwbayes read cases.csv --generation-time 5
      gwbayes fit cases.csv --generation-time 5 --report report.html

    Exit codes: 0 for success, 2 for bad input, 3 for a fit that did not converge, 130 after Ctrl-C.
    """
