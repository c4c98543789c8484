"""Turns the settings classes into flags, so that all commands spell them the same way."""

import functools
import inspect
import logging
import os
from collections.abc import Callable
from dataclasses import Field, fields
from typing import Annotated, Any

import typer

from stream.kafka.errors import SettingError
from stream.kafka.settings import ConnectionSettings, flag, variable
from stream.service.settings import WorkerSettings
from stream.terminal.errors import fail


def with_settings(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's ``settings`` parameter with a flag and a variable for each field.

    Its annotation chooses the fields: ``WorkerSettings`` for all of a worker's, and
    ``ConnectionSettings`` for those of a client. The command is called with a checked instance.
    """
    parameters = dict(inspect.signature(command, eval_str=True).parameters)
    kind: type[ConnectionSettings | WorkerSettings] = parameters.pop("settings").annotation
    secrets = [each.name for each in fields(kind) if each.metadata.get("secret")]
    flags = [each for each in fields(kind) if each.name not in secrets]
    parameters.update({setting.name: _option(setting) for setting in flags})

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        values = {each.name: arguments.pop(each.name) for each in flags}
        values.update({name: os.environ.get(variable(name)) or None for name in secrets})
        try:
            settings = kind(**values)
        except SettingError as error:
            fail(str(error), 2)
        # Without a handler, Python would print each of aiokafka's retries beside our one line.
        logging.getLogger("aiokafka").addHandler(logging.NullHandler())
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
        metavar=setting.metadata["metavar"] or None,
        rich_help_panel="Kafka" if of_connection else setting.metadata.get("panel", "Worker"),
    )
    return inspect.Parameter(
        setting.name,
        inspect.Parameter.KEYWORD_ONLY,
        default=setting.default,
        annotation=Annotated[setting.type, option],
    )
