"""The facts that ``show`` finds, for people."""

import json
import time
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from typing import Any, TypeAlias

from stream.network.declarations import DEVICE_FIELDS
from stream.operating.cluster import MOST_SEARCHED
from stream.operating.times import duration, event_time
from stream.terminal.errors import printable
from stream.terminal.output import number, percent

_Lines: TypeAlias = Iterator[tuple[str, str]]

_MOST_NAMED = 8
_MOST_CHARACTERS = 300
_NOT_FOUND = f"none found in Kafka, which is searched up to {MOST_SEARCHED:,} records back"
_TROUBLES = {
    "cut_off": "cut off: no sender's maximum range reaches it",
    "below_target": "below the delivery target",
    "overdue": "its next report is overdue",
}
_DEPARTURES = {"expire": "it fell silent, and expired", "off route": "it went off the route"}


def network_sheet(facts: dict[str, Any]) -> str:
    settings = {k: at for k, at in facts["configure"].items() if k not in ("type", "network")}
    described = ((name, _setting(name, value)) for name, value in settings.items())
    return _sheet(_figures(facts), _health(facts), described)


def device_sheet(facts: dict[str, Any]) -> str:
    return _sheet(_state(facts), _links(facts) if facts["present"] else (), _history(facts))


def _figures(facts: dict[str, Any]) -> _Lines:
    yield "network", facts["network"]
    yield "devices", f"{facts['devices']:,} with the sources, and {facts['relays']:,} of them relay"
    yield "commands", f"{facts['seq']:,}"
    yield "last change", _with_age(facts["changed"])
    yield "last report", _with_age(facts["last_report"]) if facts["last_report"] else "never"
    if facts["time"] is not None:
        yield "its clock", event_time(facts["time"])
    optimum = facts["optimal_cost"]
    against = f", which is {facts['cost'] / optimum:.3f} times the optimum" if optimum else ""
    yield "cost", number(facts["cost"]) + against
    if facts["power_mw"] is not None:
        yield "transmit power", f"{number(facts['power_mw'])} mW"


def _health(facts: dict[str, Any]) -> _Lines:
    if facts["silent"]:
        yield "silent", "its reports have stopped, so all of this may be out of date"
    if forecast := facts["forecast"]:
        draw = f", drawing {number(forecast['draw_mw'])} mW" if forecast["draw_mw"] else ""
        delivered, sent = percent(forecast["delivered"]), forecast["transmissions"]
        yield "forecast", f"{delivered} delivered with {sent:.1f} transmissions{draw}"
        yield "measured", f"the links of {percent(forecast['measured_share'])} of the devices"
        yield f"below {100 * facts['target']:g}%", _some(facts["below_target"])
        if lossy := [each for each in facts["weakest"] if each["delivered"] < 1]:
            yield "weakest", ", ".join(f"{e['device']} ({percent(e['delivered'])})" for e in lossy)
        weak = [f"{each['relay']} (for {len(each['devices']):,})" for each in facts["weak_relays"]]
        yield "weak relays", _some(weak, counted=False)
    else:
        yield "forecast", "unknown, since the network has no radio"
    yield "cut off", _some(facts["unreached"])
    if gaps := facts["broken_links"]:
        yield "gaps", _some([f"{g['near']} to {g['far']} ({number(g['length'])})" for g in gaps])
    for name, lacking in (("overdue", "horizon or expire_after"), ("missing", "expire_after")):
        found = facts[name]
        yield name, f"unknown, since it has no {lacking}" if found is None else _some(found)


def _setting(name: str, value: Any) -> str:
    if name == "route":
        return f"{len(value):,} points"
    if name == "source" and isinstance(value, list):
        return _some([each["device"] for each in value])
    return value if isinstance(value, str) else _json(value)


def _state(facts: dict[str, Any]) -> _Lines:
    yield "device", f"{facts['device']}, in network {facts['network']}"
    if not facts["present"]:
        yield "absent", _DEPARTURES.get(facts.get("left", ""), "it is not in the network now")
    if position := facts.get("position"):
        yield "position", ", ".join(f"{axis} {at:.10g}" for axis, at in position.items())
    if (heard := facts.get("last_heard")) is not None:
        before = duration((facts["network_time"] or heard) - heard)
        yield "last heard", f"{event_time(heard)}, {before} before the network's clock"
    if facts["present"]:
        yield "level", _level(facts["range"], facts["power_dbm"])
        yield from ((name, str(facts[name])) for name in DEVICE_FIELDS if facts[name] is not None)


def _links(facts: dict[str, Any]) -> _Lines:
    if facts["delivered"] is not None:
        yield "forecast", f"it gets {percent(facts['delivered'])} of the broadcasts"
    yield from (("trouble", _TROUBLES[kind]) for kind in facts["troubles"])
    if facts["parent"] is not None:
        yield "listens to", facts["parent"]
    yield "reached by", _some([*map(_link, facts["senders"])])
    yield "reaches", _some([*map(_link, facts["receivers"])])


def _link(link: dict[str, Any]) -> str:
    if link["chance"] is None:
        return str(link["device"])
    return f"{link['device']} ({percent(link['chance'])}{', measured' * link['measured']})"


def _history(facts: dict[str, Any]) -> _Lines:
    report, command = facts["last_report"], facts["last_command"]
    yield "last report", _with_age(report["received"]) if report else _NOT_FOUND
    if report:
        yield "", _json(report["event"])
    if not command:
        yield "last command", _NOT_FOUND
        return
    level = _level(command["range"], command.get("power_dbm"))
    yield "last command", f"{_with_age(command['time'])}, seq {command['seq']}"
    yield "", f"{level}; its range was {number(command['previous'])}"
    event = command["caused_by"]
    cause = "a silent device's expiry, at" if command["cause"] == "expire" else command["cause"]
    yield "because of", f"{cause} event {command['event']}"
    yield "", _json(event) if event else "which Kafka no longer has"


def _level(length: float, dbm: float | None) -> str:
    if not length:
        return "off, so it only listens"
    return f"range {number(length)}" if dbm is None else f"{dbm:g} dBm, range {number(length)}"


def _with_age(moment: str) -> str:
    return f"{moment} ({duration(time.time() - datetime.fromisoformat(moment).timestamp())} ago)"


def _some(names: Sequence[str], counted: bool = True) -> str:
    if not names:
        return "none"
    shown = ", ".join(names[:_MOST_NAMED]) + ", ..." * (len(names) > _MOST_NAMED)
    return f"{len(names):,}: {shown}" if counted else shown


def _json(value: object) -> str:
    text = json.dumps(value, ensure_ascii=False, separators=(",", ":"))
    return text if len(text) <= _MOST_CHARACTERS else f"{text[:_MOST_CHARACTERS]} ..."


def _sheet(*sections: Iterable[tuple[str, str]]) -> str:
    blocks = [block for section in sections if (block := [*section])]
    width = max(len(label) for block in blocks for label, _ in block)
    return "\n".join(
        "".join(f"{label:{width}}  {printable(text)}\n" for label, text in block)
        for block in blocks
    )
