"""The argument and the flags of every command that reads a file."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import Field, fields
from pathlib import Path
from typing import Annotated, Any

import typer

from stream.files.items import Observer, UnreadableFile
from stream.files.options import NETWORK_PANEL, REPEATABLE, ReadOptions, flag
from stream.files.setting_files import read_setting_files
from stream.network.declarations import FILE_SETTINGS, SETTINGS
from stream.terminal.errors import USAGE, fail, say

FILE_HELP = "Events, positions or a trace, in any known format; - is standard input."
File = Annotated[str, typer.Argument(metavar="FILE", help=FILE_HELP, show_default=False)]
OptionalFile = Annotated[
    str | None, typer.Argument(metavar="FILE", help=FILE_HELP, show_default=False)
]
Seed = Annotated[int, typer.Option(metavar="N", help="Chooses the simulated traffic.")]


def _above_zero(value: float | None) -> float | None:
    if value is not None and not value > 0:
        raise typer.BadParameter("it must be above 0")
    return value


Speed = Annotated[
    float | None,
    typer.Option(
        metavar="TIMES",
        callback=_above_zero,
        help="Play a trace at this multiple of real time. Default: a file at once, a simulation 1.",
    ),
]
Rate = Annotated[
    float | None,
    typer.Option(metavar="N", callback=_above_zero, help="Send at most N events a second."),
]


def _drawable(path: Path | None) -> Path | None:
    """Checked before the work, which may be long."""
    if path is not None and path.suffix.lower() not in (".png", ".svg", ".pdf"):
        fail(f"--plot must end in .png, .svg or .pdf, not {path.name!r}", USAGE)
    if path is not None and not path.parent.is_dir():
        fail(f"--plot: there is no folder {path.parent}", USAGE)
    return path


Json = Annotated[bool, typer.Option("--json", help="Print one JSON object, not a table.")]
Plot = Annotated[
    Path | None,
    typer.Option(metavar="OUT", callback=_drawable, help="Also draw it, as PNG, SVG or PDF."),
]


def algorithm_names() -> list[str]:
    from stream.algorithms.catalogue import ALGORITHM_NAMES

    return list(ALGORITHM_NAMES)


def refuse_without_file(options: ReadOptions) -> None:
    if given := options.given(*(each.name for each in fields(options))):
        fail(f"{flag(next(iter(given)))} describes a FILE; give one, or leave the flag out", USAGE)


def with_read_options(*without: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Replace a command's ``options`` parameter with a flag for each field of ``ReadOptions``."""
    # The flags about the file come first in the help.
    declared = sorted(fields(ReadOptions), key=lambda each: each.name in SETTINGS)
    flags = {each.name: _option(each) for each in declared if each.name not in without}

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        parameters = dict(inspect.signature(command, eval_str=True).parameters) | flags
        del parameters["options"]

        @functools.wraps(command)
        def run(**arguments: Any) -> None:
            given = _with_files_read({name: arguments.pop(name) for name in flags})
            command(options=ReadOptions(**given), **arguments)

        run.__signature__ = inspect.Signature(list(parameters.values()))  # type: ignore[attr-defined]
        run.__annotations__ = {name: each.annotation for name, each in parameters.items()}
        return run

    return decorate


class _Notes(Observer):
    def note(self, message: str) -> None:
        say(message)


def _with_files_read(flags: dict[str, Any]) -> dict[str, Any]:
    try:
        return read_setting_files(flags, _Notes())
    except UnreadableFile as error:
        fail(str(error), USAGE)


def _option(option: Field[Any]) -> inspect.Parameter:
    metavar = option.metadata["metavar"]
    kind = str | None if option.name in FILE_SETTINGS else option.type
    if option.name in REPEATABLE:
        kind = list[str] | None
    names = flag(option.name)
    if metavar == "yes|no" or (option.name in SETTINGS and not metavar):
        names, metavar = f"{names}/{flag(f'no_{option.name}')}", ""
    declared = typer.Option(
        names,
        help=option.metadata["help"],
        metavar=metavar or None,
        rich_help_panel=option.metadata.get("panel", NETWORK_PANEL),
        show_default=False,
        autocompletion=_completer(option.name, metavar),
    )
    return inspect.Parameter(
        option.name,
        inspect.Parameter.KEYWORD_ONLY,
        default=None,
        annotation=Annotated[kind, declared],
    )


def _completer(name: str, metavar: str) -> Callable[[], list[str]] | None:
    if name == "algorithm":
        return algorithm_names
    return (lambda: metavar.split("|")) if "|" in metavar else None
