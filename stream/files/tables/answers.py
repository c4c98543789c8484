"""The flags that name columns: as a user gives them, and as a message suggests them."""

import re
import shlex
from collections.abc import Mapping, Sequence

from stream.files.items import UnreadableFile
from stream.network.errors import quote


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
