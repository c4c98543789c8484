"""The MQTT topics' part of the AsyncAPI document. Its payloads follow from the events' schemas."""

from typing import Any

from stream.bridge.payloads import fields_from_device
from stream.bridge.topics import ACK, LEAVE, LINKS, RANGE, REPORT
from stream.network.events import Join, Links

Schema = dict[str, Any]

_BINDING_VERSION = "0.2.0"
_ENCODED = "Every UTF-8 byte but letters, digits and -._~ is written as %XX, in capitals."
_PARAMETERS = {
    "prefix": {"description": "The bridge's --prefix.", "default": "rangecast"},
    "network": {"description": f"The network's id. {_ENCODED}"},
    "device": {"description": f"The device's id. {_ENCODED}"},
}
_ACKNOWLEDGEMENT = {
    "type": "object",
    "properties": {"seq": {"type": "integer", "description": "That of the command now obeyed."}},
    "required": ["seq"],
}


def with_mqtt(document: Schema) -> Schema:
    """The document of the Kafka topics, with the bridge's server, channels and operations added."""
    schemas = document["components"]["schemas"]
    command = {"payload": {"$ref": "#/components/schemas/Command"}}
    cleared = {"summary": "An empty message means range 0.", "contentType": "text/plain"}
    topics: dict[str, tuple[str, Schema]] = {
        REPORT: ("A device's position. It becomes a join.", {REPORT: _from_device(Join, schemas)}),
        LINKS: ("Whom a device hears.", {LINKS: _from_device(Links, schemas)}),
        LEAVE: (
            "A device leaves, or its last will says so. The payload may be anything.",
            {LEAVE: {"contentType": "application/octet-stream"}},
        ),
        ACK: ("A device has set its radio.", {ACK: {"payload": _ACKNOWLEDGEMENT}}),
        RANGE: ("A device's latest command.", {"command": command, "cleared": cleared}),
    }
    # A channel that names no server would be on all of them.
    on_kafka = {"servers": [{"$ref": f"#/servers/{name}"} for name in document["servers"]]}
    channels = {name: channel | on_kafka for name, channel in document["channels"].items()}
    operations = dict(document["operations"])
    for kind, (description, messages) in topics.items():
        channels[f"mqtt-{kind}"] = {
            "address": "{prefix}/{network}/{device}/" + kind,
            "description": description,
            "servers": [{"$ref": "#/servers/mqtt"}],
            "parameters": _PARAMETERS,
            "messages": messages,
        }
        action = "send" if kind == RANGE else "receive"
        binding = {"qos": int(kind != ACK), "bindingVersion": _BINDING_VERSION}
        operations[f"{action}-mqtt-{kind}"] = {
            "action": action,
            "channel": {"$ref": f"#/channels/mqtt-{kind}"},
            "bindings": {"mqtt": binding | ({"retain": True} if kind == RANGE else {})},
        }
    broker = {"host": "127.0.0.1:1883", "protocol": "mqtt", "description": "Through the bridge."}
    servers = document["servers"] | {"mqtt": broker}
    return document | {"servers": servers, "channels": channels, "operations": operations}


def _from_device(event: Any, schemas: Schema) -> Schema:
    whole, names = schemas[event.__name__], fields_from_device(event)
    payload = {
        "type": "object",
        "properties": {name: whole["properties"][name] for name in names},
        "required": [name for name in whole["required"] if name in names],
    }
    return {"payload": payload | ({"anyOf": whole["anyOf"]} if "anyOf" in whole else {})}
