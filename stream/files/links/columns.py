"""Which column of a table of links has which role."""

from stream.files.items import UnreadableFile
from stream.files.tables.answers import as_flag, parse_roles
from stream.files.tables.names import best_named
from stream.files.tables.sample import Sample
from stream.files.tables.times import is_instant
from stream.network.errors import quote

FLAG = "--link-columns"
FIGURES = ("tx_dbm", "rssi_dbm", "delivery")
ROLES = ("network", "from", "to", *FIGURES, "time", "channel")
_ALIASES = {"src": "from", "dst": "to", "rssi": "rssi_dbm", "pdr": "delivery", "prr": "delivery"}


def parse_link_columns(text: str | None) -> dict[str, str]:
    return parse_roles(text, FLAG, ROLES, _ALIASES)


def choose_link_columns(sample: Sample, given: dict[str, str]) -> dict[str, int]:
    """By ``given``, and then by the names. A tie is a question, if the columns differ."""
    roles: dict[str, int] = {}
    for role in sorted(ROLES, key=lambda role: role not in given):
        free = [n for n in range(len(sample.header)) if n not in roles.values()]
        if role not in given:
            found = best_named(role, sample.header, free)
            found = [n for n in found if sample.filled[n]] or found[: role in FIGURES]
            if role == "time" and not found:
                found = [n for n in free if sample.mostly(n, is_instant)][:1]
        elif not (found := sample.find(given[role]) if given[role] else []) and given[role]:
            raise sample.refusal(f"{FLAG} {role}: there is no column {quote(given[role])}")
        if any(sample.cells[n] != sample.cells[found[0]] for n in found):
            names = " or ".join(quote(sample.header[n]) for n in found[:3])
            flags = " or ".join(as_flag(given | {role: sample.label(n)}, FLAG) for n in found[:3])
            raise UnreadableFile(f"{role} could be column {names}. Give {flags}")
        if found:
            roles[role] = found[0]
    if not roles.keys() >= {"from", "to"}:
        raise sample.refusal(
            f"a link needs its sender and its receiver. Give {FLAG} from=COLUMN,to=COLUMN"
        )
    if not roles.keys() & {"rssi_dbm", "delivery"}:
        raise sample.refusal(
            "a link needs its signal in dBm, or the share of packets that arrived. "
            f"Give {FLAG} rssi_dbm=COLUMN or delivery=COLUMN"
        )
    if "time" in roles and (day := sample.day_of(roles["time"], None)) is not None:
        roles.update(time=day, clock=roles["time"])
    return roles
