"""What the commands that look at live networks share."""

import signal
from collections.abc import Coroutine
from typing import Annotated, Any, TypeVar

import typer

from stream.kafka.errors import ServiceError
from stream.terminal.errors import fail

Answer = TypeVar("Answer")

NetworkId = Annotated[str, typer.Argument(metavar="NETWORK", help="The network's id.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, with nothing left out.")]


def run_or_fail(work: Coroutine[Any, Any, Answer]) -> Answer:
    import asyncio

    former = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        return asyncio.run(work)
    except ServiceError as error:
        fail(str(error))
    finally:
        signal.signal(signal.SIGTERM, former)
