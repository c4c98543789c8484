"""The API's query parameters, and how a bad one is refused."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, TypeVar

import msgspec
from msgspec import UNSET, Meta, Struct, UnsetType

from stream.monitoring.api.troubles import Kind
from stream.monitoring.dead_letter_log import MOST_LETTERS
from stream.network.errors import quote

Query = TypeVar("Query", bound=Struct)

Sort = Literal[
    "network",
    "devices",
    "algorithm",
    "cost",
    "ratio",
    "recourse",
    "commands_per_report",
    "changes_per_report",
    "delivered",
    "trouble",
]
# Browsers rewrite the ids "." and ".." in a path, so the page's own requests put it in the query.
_Network = Annotated[str, Meta(description="The network's id.")]
_Edge = Annotated[float, Meta(ge=-1e15, le=1e15, description="An edge of the window.")]


class BadQuery(ValueError):
    """The message names the parameter and what would be right."""


class NoQuery(Struct):
    pass


class NetworksQuery(Struct):
    limit: Annotated[int, Meta(ge=1, le=1000, description="Networks on a page.")] = 100
    offset: Annotated[int, Meta(ge=0, le=10**9, description="Networks to skip.")] = 0
    search: Annotated[str, Meta(description="Part of an id, space or algorithm; any case.")] = ""
    sort: Sort = "network"
    order: Literal["asc", "desc"] = "asc"
    trouble: Annotated[
        Literal["all", "any", Kind], Meta(description="Only networks with any, or with this kind.")
    ] = "all"


class DevicesQuery(Struct):
    limit: Annotated[int, Meta(ge=1, le=10_000, description="Devices on a page.")] = 1000
    after: Annotated[str, Meta(description="The last id of the page before.")] = ""


class DeadLettersQuery(Struct):
    limit: Annotated[int, Meta(ge=1, le=MOST_LETTERS)] = 20
    network: Annotated[str, Meta(description="Only those with this key.")] | UnsetType = UNSET


class ActivityQuery(Struct):
    network: _Network


class DeviceQuery(Struct):
    network: _Network
    device: Annotated[str, Meta(description="The device's id.")]


class SearchQuery(Struct):
    text: Annotated[str, Meta(description="A device's whole id; with a network, a part will do.")]
    network: _Network | UnsetType = UNSET
    limit: Annotated[int, Meta(ge=1, le=1000)] = 20


class ViewQuery(Struct):
    network: _Network
    left: _Edge | UnsetType = UNSET
    right: _Edge | UnsetType = UNSET
    bottom: _Edge = 0.0
    top: _Edge = 0.0
    columns: Annotated[int, Meta(ge=1, le=512, description="Of the density grid.")] = 128
    rows: Annotated[int, Meta(ge=1, le=256, description="The same, in the plane.")] = 64
    device: Annotated[str, Meta(description="One to list wherever it is.")] | UnsetType = UNSET


def parse(kind: type[Query], given: Mapping[str, str]) -> Query:
    """Parameters that ``kind`` does not have are ignored."""
    values = {}
    for field in msgspec.structs.fields(kind):
        if field.name in given:
            try:
                values[field.name] = msgspec.convert(given[field.name], field.type, strict=False)
            except (msgspec.ValidationError, ValueError):
                wanted = _wanted(msgspec.json.schema(field.type))
                raise BadQuery(
                    f"{field.name} must be {wanted}, not {quote(given[field.name])}"
                ) from None
        elif field.required:
            raise BadQuery(f"{field.name} is missing")
    return kind(**values)


def _wanted(schema: dict[str, Any]) -> str:
    if "enum" in schema:
        return f"one of {', '.join(schema['enum'])}"
    if schema["type"] == "integer":
        return f"a whole number from {schema['minimum']} to {schema['maximum']}"
    return f"a number from {schema['minimum']:g} to {schema['maximum']:g}"
