"""The OpenAPI description, made from the endpoints' own types."""

from typing import Any, get_type_hints

import msgspec

from stream.monitoring.api.answers import Problem
from stream.monitoring.api.endpoints import ENDPOINTS, VERSION, Endpoint

_REFERENCE = "#/components/schemas/{name}"
_STRING = {"type": "string"}
_IN_PATH = {
    "id": "The network's id, percent-encoded.",
    "device": "The device's id, percent-encoded.",
    "partition": "The refused event's partition.",
    "offset": "The refused event's offset.",
}
_TEXT_PATHS = {
    "/metrics": ("Prometheus metrics.", None),
    "/healthz": ("Whether the worker is alive.", "It is stuck; each line names a step."),
    "/readyz": ("Whether it serves all of its partitions.", "It does not; each line says why."),
}


def openapi() -> dict[str, Any]:
    kinds = [get_type_hints(endpoint.answer)["return"] for endpoint in ENDPOINTS]
    (problem, *answers), schemas = msgspec.json.schema_components(
        [Problem, *kinds], ref_template=_REFERENCE
    )
    paths = {
        endpoint.path: {"get": _operation(endpoint, answer, problem)}
        for endpoint, answer in zip(ENDPOINTS, answers, strict=True)
    }
    for path, (summary, failure) in _TEXT_PATHS.items():
        responses = {
            status: {"description": text, "content": {"text/plain": {"schema": _STRING}}}
            for status, text in (("200", "OK"), ("503", failure))
            if text
        }
        paths[path] = {"get": {"operationId": path[1:], "summary": summary, "responses": responses}}
    return {
        "openapi": "3.1.0",
        "info": {
            "title": "Rangecast worker",
            "version": VERSION,
            "description": "Read-only. Each worker shows the committed state of its partitions.",
        },
        "paths": paths,
        "components": {"schemas": schemas},
    }


def _operation(
    endpoint: Endpoint, answer: dict[str, Any], problem: dict[str, Any]
) -> dict[str, Any]:
    query = get_type_hints(endpoint.answer)["query"]
    fields = msgspec.json.schema_components([query])[1][query.__name__]
    parameters = [
        {"name": name, "in": "query", "required": name in fields["required"], "schema": schema}
        for name, schema in fields["properties"].items()
    ]
    failures = {"400": "A parameter is wrong; the error says how."} if parameters else {}
    parameters[:0] = [
        {"name": name, "in": "path", "required": True, "description": text, "schema": _STRING}
        for name, text in _IN_PATH.items()
        if f"{{{name}}}" in endpoint.path
    ]
    required = {parameter["name"] for parameter in parameters if parameter["required"]}
    if required & {"id", "network", "text"}:
        failures["503"] = "It cannot be found or read just now. Try again."
    if required & {"id", "network"}:
        failures["404"] = "It is not here; the answer names the network's partition."
    elif "offset" in required:
        failures["404"] = "This worker does not keep it."
    responses = {"200": _json("OK", answer)}
    responses |= {status: _json(text, problem) for status, text in failures.items()}
    return {
        "operationId": endpoint.answer.__name__,
        "summary": endpoint.answer.__doc__,
        "parameters": parameters,
        "responses": responses,
    }


def _json(description: str, schema: dict[str, Any]) -> dict[str, Any]:
    return {"description": description, "content": {"application/json": {"schema": schema}}}
