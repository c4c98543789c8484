"""The rangecast command.

A command is the function of its name in the module of its name. Those modules import what is
heavy inside the function, so that ``--help`` and wrong usage answer at once.
"""

import functools
import sys
from collections.abc import Callable, Iterable
from importlib import import_module
from typing import Annotated, Any

import typer

import stream
from stream.terminal.output import discard_output

COMMANDS = (
    "demo",
    "broker",
    "worker",
    "bridge",
    "send",
    "tail",
    "networks",
    "show",
    "set",
    "export",
    "replay",
    "convert",
    "solve",
    "compare",
    "instance",
)


def create_app(names: Iterable[str] = COMMANDS) -> typer.Typer:
    app = typer.Typer(
        name="rangecast",
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_rangecast)
    for name in names:
        command = getattr(import_module(f"{__name__}.{name}"), name)
        app.command(name)(_quiet_on_closed_pipe(command))
    return app


def main() -> None:
    # A command does not wait for the others' imports.
    named = [name for name in sys.argv[1:2] if name in COMMANDS]
    create_app(named or COMMANDS)(prog_name="rangecast")


def _quiet_on_closed_pipe(command: Callable[..., None]) -> Callable[..., None]:
    """A reader that has seen enough, such as ``head``, is no failure."""

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        try:
            command(**arguments)
        except BrokenPipeError:
            discard_output()

    return run


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"rangecast {stream.__version__}")
        raise typer.Exit


def _rangecast(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Near-optimal broadcast ranges for changing networks, with few radio commands per event.

    Start with: rangecast demo
    """
