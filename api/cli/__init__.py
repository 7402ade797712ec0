"""The `gwbayes` command. A subcommand is imported only when it is called."""

import sys
from importlib import import_module
from typing import Any, NoReturn

import click

from gwbayes import __version__
from gwbayes.cli.terminal import BAD_INPUT, INTERRUPTED, command_environment, lasting_imports, one_line
from gwbayes.data.errors import InputError

# For each command: the module that defines NAME_command, and its line in --help.
_COMMANDS = {
    "read": ("reading", "Show how a file is understood, without fitting."),
    "fit": ("fit", "Estimate m, q and the offspring law."),
    "show": ("show", "Summarise, plot or report a saved fit."),
    "delay": ("delay", "Estimate a delay or a serial interval from pairs of dates."),
    "priors": ("priors", "List the priors and their settings."),
    "study": ("study", "Compare estimators on simulated outbreaks."),
}


class _Program(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            ctx.fail(f"There is no command {cmd_name!r}. Choose from {', '.join(_COMMANDS)}.")
        with lasting_imports():
            return getattr(import_module(f"{__name__}.{_COMMANDS[cmd_name][0]}"), f"{cmd_name}_command")

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, text) for name, (_, text) in _COMMANDS.items()])

    def main(self, *args: Any, **settings: Any) -> NoReturn:  # type: ignore[override]
        """Run, and turn whatever the user can mend into one line and an exit code."""
        settings["standalone_mode"] = False
        with command_environment():
            try:
                code: int | None = super().main(*args, **settings)
            except click.exceptions.NoArgsIsHelpError as error:
                error.show()
                code = BAD_INPUT
            except click.UsageError as error:
                path = error.ctx.command_path if error.ctx else "gwbayes"
                code = _complain(f"{error.format_message()} See '{path} --help'.", BAD_INPUT)
            except click.ClickException as error:
                code = _complain(error.format_message(), error.exit_code)
            except InputError as error:
                code = _complain(str(error), BAD_INPUT)
            except MemoryError:
                code = _complain("Out of memory. Use fewer draws, or a smaller k.", 1)
            except click.Abort:
                click.echo("Interrupted.", err=True)
                code = INTERRUPTED
        sys.exit(code or 0)


def _complain(message: str, code: int) -> int:
    click.echo(f"Error: {one_line(message)}", err=True)
    return code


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
