"""Writes the JSON Schemas and the AsyncAPI and OpenAPI documents: ``make generate``.

Shapes come from the types that read and write the records, and limits from the checks' constants.
"""

import json
from dataclasses import Field
from pathlib import Path
from typing import Any, get_args

import msgspec

from schemas.mqtt import with_mqtt
from stream.algorithms.catalogue import ALGORITHM_NAMES, CATALOGUE, SPACES
from stream.monitoring.api.endpoints import VERSION
from stream.monitoring.api.openapi import openapi
from stream.network.declarations import DEVICE_FIELDS, MAX_DECIBELS, SETTINGS
from stream.network.errors import REASONS
from stream.network.events import CAUSES, TYPE_NAMES, Event
from stream.network.fields import MAX_COORDINATE, MAX_ID_BYTES, Bounds
from stream.network.heard import LINK_FIGURES, MAX_LINKS
from stream.network.radio import MAX_LEVELS
from stream.network.sources import MAX_SOURCES
from stream.protocol.commands import Command
from stream.protocol.limits import MAX_EVENT_BYTES

Schema = dict[str, Any]

FOLDER = Path(__file__).parent
# The draft that every AsyncAPI tool must read.
DRAFT = "http://json-schema.org/draft-07/schema#"
_ID = {"minLength": 1, "maxLength": MAX_ID_BYTES}
_COORDINATE = {"minimum": -MAX_COORDINATE, "maximum": MAX_COORDINATE}
_LEAST_CHANGES = min(entry.least_changes for entry in CATALOGUE if entry.least_changes)

_DECIBELS = {"type": "number", "minimum": -MAX_DECIBELS, "maximum": MAX_DECIBELS}
_STRUCTURED: dict[str, Schema] = {
    "route": {
        "type": ["array", "null"],
        "minItems": 2,
        "items": {
            "type": "object",
            "additionalProperties": {"type": "number"},
            "maxProperties": 2,
            "anyOf": [{"required": ["lat", "lon"]}, {"required": ["x", "y"]}],
        },
    },
    "radio": {
        "type": ["object", "null"],
        "properties": {
            "levels_dbm": {
                "type": "array",
                "items": _DECIBELS,
                "minItems": 1,
                "maxItems": MAX_LEVELS,
            },
            "sensitivity_dbm": _DECIBELS,
            "loss_at_1m_db": _DECIBELS | {"minimum": 0},
            "fade_margin_db": _DECIBELS | {"type": ["number", "null"], "minimum": 0},
            "fading_db": _DECIBELS | {"type": ["number", "null"], "minimum": 0},
            "draw_mw": {
                "type": ["array", "null"],
                "items": {"type": "number", "exclusiveMinimum": 0},
            },
            "description": {},
        },
        "required": ["levels_dbm", "sensitivity_dbm", "loss_at_1m_db"],
        "additionalProperties": False,
    },
}
_JSON_TYPES = {str: "string", float: "number", int: "integer", bool: "boolean"}
_OTHER_LIMITS: dict[str, Schema] = {
    "space": {"enum": [*SPACES, None]},
    "algorithm": {"enum": [*ALGORITHM_NAMES, None]},
    "off_route": {"enum": ["refuse", "leave", None]},
    "max_changes": {"minimum": _LEAST_CHANGES},
}


def ends_of(bounds: Bounds) -> Schema:
    ends = {"exclusiveMinimum": bounds.above, "minimum": bounds.least, "maximum": bounds.most}
    return {name: end for name, end in ends.items() if end is not None}


def device_field_text(field: Field[Any]) -> str:
    """Its limits are given in words, since a network that is not under mesh ignores any value."""
    allowed = field.metadata["bounds"] or f"one of {', '.join(field.metadata['choices'])}"
    return f"{field.metadata['help']} Under mesh it must be {allowed}, or null for the default."


_HEARD: Schema = {
    "type": "array",
    "maxItems": MAX_LINKS,
    "items": {
        "type": "object",
        "properties": {"from": {"type": ["string", "integer"], **_ID}}
        | {name: {"type": ["number", "null"], **ends_of(at)} for name, at in LINK_FIGURES.items()},
        "required": ["from"],
        "anyOf": [{"required": ["rssi_dbm"]}, {"required": ["delivery"]}],
    },
}


def setting_limits(setting: Field[Any]) -> Schema:
    if setting.name in _STRUCTURED:
        return _STRUCTURED[setting.name]
    limits = {"type": [_JSON_TYPES[get_args(setting.type)[0]], "null"]}
    if bounds := setting.metadata["bounds"]:
        limits |= ends_of(bounds)
    return limits | _OTHER_LIMITS.get(setting.name, {})


# What each field means, and the limits that hold whatever the network.
FIELDS: dict[str, tuple[str, Schema]] = {
    "type": ("The kind of event.", {}),
    "network": ("The network's id, which is also the record's key.", _ID),
    "id": ("Any id for this event. Its commands echo it as event_id.", _ID),
    "device": ("A device's id. An integer means its decimal string.", _ID),
    "source": (
        "The device that broadcasts, or under mesh a list of them.",
        {"maxItems": MAX_SOURCES},
    ),
    "x": ("The position on a line, the arc length on a ring, or x in the plane.", _COORDINATE),
    "y": ("In the plane only.", _COORDINATE),
    "lat": ("Degrees, where the source has lat and lon.", {"minimum": -90, "maximum": 90}),
    "lon": ("Degrees, where the source has lat and lon.", {"minimum": -180, "maximum": 360}),
    "time": (
        "Seconds since 1970, or RFC 3339 text. A network that is not timed ignores it.",
        {},
    ),
    "vx": ("On a timed network: the velocity along x, in units a second.", {}),
    "vy": ("The same along y, in the plane.", {}),
    "speed": ("On a timed network in degrees: metres a second.", {}),
    "heading": ("The direction of that speed, in degrees clockwise from north.", {}),
    **{name: (device_field_text(each), {}) for name, each in DEVICE_FIELDS.items()},
    "heard": ("Whom the device hears, as measured while each sender used tx_dbm.", _HEARD),
    "complete": (
        "If false, the entries are merged in, and the model stands in for the rest. Default: true.",
        {"type": ["boolean", "null"]},
    ),
    "forget": ("If true, the network's seq is forgotten too, and starts at 1 again.", {}),
    **{name: (each.metadata["help"], setting_limits(each)) for name, each in SETTINGS.items()},
    "range": ("The device's range from now on.", {"minimum": 0}),
    "previous": ("Its range until now.", {"minimum": 0}),
    "seq": ("Counts a network's commands from 1, with no gap.", {"minimum": 1}),
    "event": ("The offset of the event that caused it.", {"minimum": 0}),
    "cause": ("That event's type, or expire where a silent device left.", {"enum": [*CAUSES]}),
    "power_dbm": ("With a radio: the level for that range. Null means do not relay.", {}),
    "event_id": ("That event's id, if it had one.", _ID),
}


def definitions(kind: Any, reference: str) -> dict[str, Schema]:
    _, structs = msgspec.json.schema_components([kind], ref_template=reference + "{name}")
    for struct in structs.values():
        for name, field in struct["properties"].items():
            description, limits = FIELDS[name]
            # Draft 7 ignores whatever stands beside a reference.
            if "$ref" not in field:
                field |= {"description": description, **limits}
        if struct["title"] in ("Source", "Join", "Move"):
            struct["anyOf"] = [{"required": ["x"]}, {"required": ["lat", "lon"]}]
    return structs


def event_schema() -> Schema:
    return {
        "$schema": DRAFT,
        "title": "Rangecast event",
        "description": "An event that fits may still be refused by its network, as a dead letter.",
        "oneOf": [{"$ref": f"#/definitions/{kind.__name__}"} for kind in TYPE_NAMES],
        "definitions": definitions(Event, "#/definitions/"),
    }


def dead_letter_headers() -> Schema:
    number = {"type": "string", "pattern": "^([0-9]+|-1)$"}
    return {
        "title": "Dead letter headers",
        "description": "These values are text in UTF-8. The event's own headers come before them.",
        "type": "object",
        "properties": {
            "reason": {"type": "string", "enum": [*REASONS]},
            "message": {"type": "string", "description": "The field, and what would be right."},
            "partition": number | {"description": "The event's partition; -1 for an MQTT message."},
            "offset": number | {"description": "Its offset there, or -1."},
            "mqtt_topic": {"type": "string", "description": "The topic, if it came over MQTT."},
        },
        "required": ["reason", "message", "partition", "offset"],
    }


def asyncapi() -> Schema:
    schemas = "#/components/schemas/"
    keyed = {"kafka": {"key": {"type": "string", "description": "The network's id in UTF-8."}}}
    committed = "Read it with isolation.level=read_committed."

    def message(kind: type) -> Schema:
        payload = {"$ref": schemas + kind.__name__}
        return {"summary": kind.__doc__, "payload": payload, "bindings": keyed}

    letter = {
        "summary": f"A refused event's own key and value, each cut at {MAX_EVENT_BYTES} bytes.",
        "contentType": "application/octet-stream",
        "headers": dead_letter_headers(),
    }
    events = {name: message(kind) for kind, name in TYPE_NAMES.items()}
    topics = {
        "events": ("receive", "What happens in each network, in order.", events),
        "commands": ("send", f"One for each change. {committed}", {"command": message(Command)}),
        "dead-letters": ("send", f"Refused events. {committed}", {"dead-letter": letter}),
    }
    prefix = {"description": "The workers' --prefix.", "default": "rangecast"}
    return {
        "asyncapi": "3.0.0",
        "info": {
            "title": "Rangecast",
            "version": VERSION,
            "description": "Operations are the service's: it receives events and sends the rest.",
        },
        "defaultContentType": "application/json",
        "servers": {"local": {"host": "127.0.0.1:9092", "protocol": "kafka"}},
        "channels": {
            topic: {
                "address": "{prefix}." + topic,
                "description": description,
                "parameters": {"prefix": prefix},
                "messages": messages,
            }
            for topic, (_, description, messages) in topics.items()
        },
        "operations": {
            f"{action}-{topic}": {"action": action, "channel": {"$ref": f"#/channels/{topic}"}}
            for topic, (action, _, _) in topics.items()
        },
        "components": {"schemas": definitions(Event, schemas) | definitions(Command, schemas)},
    }


def documents() -> dict[Path, str]:
    contents = {
        "event.schema.json": event_schema(),
        "command.schema.json": {"$schema": DRAFT, **definitions(Command, "")["Command"]},
        "dead-letter-headers.schema.json": {"$schema": DRAFT, **dead_letter_headers()},
        "asyncapi.json": with_mqtt(asyncapi()),
        "openapi.json": openapi(),
    }
    return {FOLDER / name: json.dumps(each, indent=2) + "\n" for name, each in contents.items()}


if __name__ == "__main__":
    for path, text in documents().items():
        path.write_text(text, encoding="utf-8")
