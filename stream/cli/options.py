"""Turns the settings classes into flags, so that all commands spell them the same way."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import Field, fields
from typing import Annotated, Any

import typer

from stream.cli.errors import fail
from stream.service.settings import ConnectionSettings, SettingError, Settings, flag, variable


def with_settings(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's ``settings`` parameter with a flag and a variable for each field.

    Its annotation chooses the fields: ``Settings`` for all of a worker's, ``ConnectionSettings``
    for those of a client. The command is called with a checked instance.
    """
    parameters = dict(inspect.signature(command, eval_str=True).parameters)
    kind: type[ConnectionSettings | Settings] = parameters.pop("settings").annotation
    parameters.update({setting.name: _option(setting) for setting in fields(kind)})

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        try:
            settings = kind(**{each.name: arguments.pop(each.name) for each in fields(kind)})
        except SettingError as error:
            fail(str(error), 2)
        command(settings=settings, **arguments)

    run.__signature__ = inspect.Signature(list(parameters.values()))  # type: ignore[attr-defined]
    run.__annotations__ = {name: each.annotation for name, each in parameters.items()}
    return run


def _option(setting: Field[Any]) -> inspect.Parameter:
    of_connection = setting.name in {each.name for each in fields(ConnectionSettings)}
    option = typer.Option(
        flag(setting.name),
        envvar=variable(setting.name),
        help=setting.metadata["help"],
        metavar=setting.metadata["metavar"],
        rich_help_panel="Kafka" if of_connection else "Worker",
    )
    return inspect.Parameter(
        setting.name,
        inspect.Parameter.KEYWORD_ONLY,
        default=setting.default,
        annotation=Annotated[setting.type, option],
    )
