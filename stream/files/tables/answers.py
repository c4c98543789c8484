"""The flags that name columns: as a user gives them, and as a message suggests them."""

import re
import shlex
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from stream.files.items import UnreadableFile
from stream.network.errors import quote

AXES = ("x", "y", "lat", "lon")


def parse_roles(
    text: str | None, flag: str, roles: Sequence[str], aliases: Mapping[str, str]
) -> dict[str, str]:
    """The column of each role. An empty one means that no column has the role."""
    given: dict[str, str] = {}
    for part in re.split(r",(?=\s*\w+\s*=)", text.strip(", ")) if text else ():
        name, equals, column = (each.strip() for each in part.partition("="))
        role = aliases.get(name.lower(), name.lower())
        if not equals or role not in roles or role in given:
            raise UnreadableFile(
                f"{flag} takes ROLE=COLUMN pairs, not {quote(part)}. "
                f"The roles, each at most once, are {', '.join(roles)}"
            )
        given[role] = column
    return given


def as_flag(columns: Mapping[str, str], flag: str = "--columns") -> str:
    """Ready to be pasted into a shell.

    >>> as_flag({"x": "x (m)", "time": ""})
    "--columns 'x=x (m),time='"
    """
    return f"{flag} {shlex.quote(','.join(f'{role}={name}' for role, name in columns.items()))}"


class Answer(NamedTuple):
    """What a user could add to the command."""

    columns: Mapping[str, str]
    time_unit: str | None = None

    def then(self, later: "Answer") -> "Answer":
        """Both, as one. Where they disagree, the later one holds."""
        columns = dict(self.columns)
        if len(later.columns.keys() & {*AXES}) > 1:
            columns = {role: name for role, name in columns.items() if role not in AXES}
        return Answer(columns | dict(later.columns), later.time_unit or self.time_unit)

    def flags(self, given: "Answer") -> str:
        """Those that must be added to ``given``. A flag that is repeated replaces the first."""
        flags = [as_flag(self.columns)] if self.columns != given.columns else []
        if self.time_unit != given.time_unit:
            flags.append(f"--time-unit {self.time_unit}")
        return " ".join(flags)


def naming(**columns: str) -> Answer:
    return Answer(columns)


class Doubt(NamedTuple):
    """What may be wrong, and the answers that might mend it. Only those that work are shown."""

    what: str
    answers: Sequence[Answer] = ()
    lead: str = ". Give"
    """The words before the answers."""
    otherwise: str = ""
    """What follows the answers."""
    shows_results: bool = False


class Question(Exception):
    """The table cannot be read without an answer. In a tie, they may all come to the same."""

    def __init__(self, doubt: Doubt, is_tie: bool = False) -> None:
        self.doubt, self.is_tie = doubt, is_tie
