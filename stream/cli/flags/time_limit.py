"""The flag that ``solve`` and ``compare`` share for their work on the optimum of a plane."""

from typing import Annotated

import typer


def _check(seconds: float | None) -> float | None:
    if seconds is not None and not seconds >= 0.0:
        raise typer.BadParameter(f"give 0 or more seconds, not {seconds:g}")
    return seconds


TimeLimit = Annotated[
    float | None,
    typer.Option(
        metavar="SECONDS",
        callback=_check,
        help="Time for the optimum of a plane. Default: 10 for a lower bound on it, and no limit "
        "for solve --algorithm optimal.",
    ),
]
