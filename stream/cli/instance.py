"""``rangecast instance``"""

import json
import sys
from typing import Annotated

import typer

from stream.local.instances import INSTANCES, instance_events
from stream.network.errors import InvalidEvent, quote
from stream.terminal.errors import USAGE, fail


def instance(
    name: Annotated[
        str | None,
        typer.Argument(
            help="Leave it out to list them.",
            autocompletion=lambda: [*INSTANCES],
            show_default=False,
        ),
    ] = None,
    size: Annotated[
        int | None, typer.Option(min=1, max=900_000, help="The paper's n or k.", show_default=False)
    ] = None,
    alpha: Annotated[float, typer.Option(help="A range costs range^alpha.")] = 2.0,
    algorithm: Annotated[
        str | None,
        typer.Option(help="Instead of the one that it was made for.", show_default=False),
    ] = None,
) -> None:
    """Print one of the paper's instances as events.

    Example: rangecast instance unstable-optimum --size 50 | rangecast replay - --stats
    """
    if name is None:
        for known, entry in INSTANCES.items():
            print(f"{known:<22}{entry.shows}")
        return
    if name not in INSTANCES:
        fail(f"there is no instance {quote(name)}; choose one of: {', '.join(INSTANCES)}", USAGE)

    from stream.network.settings import check_settings

    try:
        check_settings(source=("source", 0.0), alpha=alpha)
        events = instance_events(name, size, alpha)
        configure = next(events)
        if algorithm not in (None, configure.get("algorithm")):
            configure.pop("max_changes", None)
            configure["algorithm"] = algorithm
        check_settings(**{key: configure[key] for key in configure.keys() - {"type", "network"}})
    except InvalidEvent as error:
        fail(str(error), USAGE)
    encode = json.JSONEncoder(separators=(",", ":")).encode
    print(encode(configure))
    sys.stdout.writelines(encode(event) + "\n" for event in events)
