"""The usual names of columns, and the usual words for the types of events."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import product

from stream.files.tables.units import TIME_WORDS

_THING = (
    "(device|dev|sensor|node|mote|vehicle|veh|car|taxi|bus|truck|station|gateway|detector|track|agent"
    "|tag|beacon|radio|site|drone|vessel|user|point)"
)
_PLACE = "(local|pos|position|coord|coordinate|loc|location|center|centre|point|utm|vehicle)"
_NAMES = {
    "device": (
        rf"id|identifier|mac( ?addr(ess)?)?|mmsi|(?!track$){_THING}( ?id)?",
        "feature id|json key",
        rf"({_THING} ?)?(name|label|uuid|uid|eui|serial( number)?|imei)|dev ?eui|icao ?24"
        rf"|{_THING} ?(no|nr|num|number|code)",
        r"(?!(frame|lane|road|edge|class|type|zone|event|net|network) ).* id|objectid|fid",
        "index|idx|no|nr|number",
        "track|key|cell|call ?sign|identifiant|individual local identifier|trajectory|person|tid",
    ),
    "pair": ("(the )?geom(etry)?|wkt|coord(inate)?s", "lat ?lo?ng?|lo?ng? ?lat|xy"),
    "x": ("x", rf"{_PLACE} ?x|x ?{_PLACE}|east(ing)?|utm e(asting)?", "(global|world|map) ?x"),
    "y": ("y", rf"{_PLACE} ?y|y ?{_PLACE}|north(ing)?|utm n(orthing)?", "(global|world|map) ?y"),
    "along": (
        "pos|position|chainage|(abs )?(pm|post ?mile)|mile ?(post|marker)|km|kilomet(er|re)",
        "distance|dist|offset|arc ?length|location",
    ),
    "lat": (
        "lat|latitude?|breite(ngrad)?",
        ".* lat(itude)?|lat(itude)? ([ns]|north|south|coord|y|rad)|gpslat",
    ),
    "lon": (
        "lon|lng|long|longitude?|l(ä|ae)nge(ngrad)?",
        ".* (lon|lng|long|longitude)|lon(gitude)? ([ew]|east|west|coord|x|rad)|gpslon",
    ),
    "time": (
        "(global |unix |gps |sim |simulation |base |timestep )?(time|time ?stamp|date ?time)"
        "|t|ts|epoch( time)?|zeit(stempel)?|uhrzeit",
        "date|datum|recorded at|seconds|secs?|millis(econds)?|tst|utc time|time of day"
        f"|(t |time ?(stamp)? ?)(in )?({TIME_WORDS})",
        "frame( ?(id|no|number|index))?|(time ?)?step|tick",
    ),
    "network": ("net(work)?( ?id)?", "network name"),
    "type": ("event( ?type)?|type|action|op|operation|kind",),
}
_END = "( ?(id|node|device|mac|addr(ess)?|eui|name))?"
_LINK_NAMES = {
    "from": (
        f"(from|src|source|sender|transmitter|tx){_END}",
        f"(neighbou?r|peer){_END}|((node|device|id) ?)?a|(node|device|id) ?1",
    ),
    "to": (
        f"(to|dst|dest|destination|target|receiver|rx){_END}",
        "(node|device|gateway)( ?id)?|((node|device|id) ?)?b|(node|device|id) ?2",
    ),
    "tx_dbm": ("(tx|transmit) ?(dbm|power|pwr|level)( ?dbm)?", "power( ?dbm)?"),
    "rssi_dbm": (
        "((mean|avg|average|median) ?)?(rssi?|rx ?(power|dbm)|signal( strength)?)"
        "( ?(mean|avg|average|median))?( ?dbm)?",
    ),
    "delivery": (
        "((mean|avg|average) ?)?(pdr|prr|(packet ?)?(delivery|reception)( ?(ratio|rate))?)"
        "( ?(mean|avg|average))?( ?(percent|pct))?",
    ),
    "channel": ("ch|chan(nel)?|freq(uency)?( [mg] ?hz)?",),
}
_ROUTE_NAMES = {"line": ("(shape|line|route|road|way|track|variant)( ?(id|name))?",)}
_PATTERNS = {
    role: [re.compile(tier) for tier in tiers]
    for role, tiers in (_NAMES | _LINK_NAMES | _ROUTE_NAMES).items()
}
_UNIT = re.compile(
    r"( (in )?(m|km|cm|mm|ft|mi|met(er|re)s|feet|miles|deg|degrees?|dd|wgs ?84"
    r"|s|sec|seconds|ms|millis|us|ns|utc|gmt|iso))+$"
)
_LONGEST_NAME = 100
_CATEGORY = re.compile("(.* )?(type|kind|class|category|status|state)")

EVENT_WORDS = {
    word: kind
    for kind, words in {
        "join": "join joined enter entered add added insert arrive arrival connect",
        "move": "move moved update",
        "leave": "leave left exit remove removed delete depart departure disconnect",
        "configure": "configure",
        "resync": "resync",
        "drop": "drop",
        "tick": "tick",
    }.items()
    for word in words.split()
}


def plain(header: str) -> str:
    """Lower-case words, without a unit: ``Local_X (ft)`` and ``localX`` are both ``local x``."""
    text = unicodedata.normalize("NFKC", header[:_LONGEST_NAME])
    text = re.sub(r"(?i)[(\[]?dbm[)\]]?", " dbm", text)  # It tells "tx (dBm)" from "tx".
    text = re.sub(r"\(.*?\)|\[.*?\]", " ", text)
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    return _UNIT.sub("", " ".join(re.findall(r"[^\W_]+", text.lower())))


@lru_cache(maxsize=16384)
def rank(role: str, header: str) -> int | None:
    """How usual a name this is for the role, from 0; None if it is not one."""
    tiers = _PATTERNS[role]
    # The last part of a dotted path counts too, after all whole names.
    tries = product((plain(header), plain(header.rpartition(".")[2])), tiers)
    return next((n for n, (name, tier) in enumerate(tries) if tier.fullmatch(name)), None)


def rank_of_first_column(header: str) -> float:
    """Its rank as the id if its name is no id's. A category yields to any name that an id has."""
    return math.inf if _CATEGORY.fullmatch(plain(header)) else 4.5


def is_surely_an_id(header: str) -> bool:
    """Whether the name is trusted where the values repeat. A ``radio`` may be GSM or LTE."""
    vague = ("radio", "site", "tag", "point", "user", "station", "agent")
    return rank("device", header) in (0, 1) and plain(header) not in vague


def names_devices(header: str) -> bool:
    """Whether the name says that these are devices or their names, and not rows or messages."""
    name = plain(header.rpartition(".")[2])
    return bool(re.fullmatch(f"(?!point)({_THING}|mac|mmsi)( ?id)?|(.* )?(name|label)", name))


def best_named(role: str, header: Sequence[str], among: Iterable[int]) -> list[int]:
    """The columns that have the role's most usual name. More than one is a tie."""
    ranks = {n: found for n in among if (found := rank(role, header[n])) is not None}
    best = [n for n, found in ranks.items() if found == min(ranks.values())]
    # Beside "sensor_id", "sensor" is a description.
    names = {plain(header[n]) for n in best}
    return [n for n in best if f"{plain(header[n])} id" not in names]


def roles_named(cells: Iterable[str]) -> set[str]:
    """The roles that have a usual name among these cells. Those of links count only together."""
    names = {cell for cell in cells if not cell[:1].isdigit()}
    roles = _NAMES | _LINK_NAMES
    found = {role for role in roles if any(rank(role, name) is not None for name in names)}
    are_links = found >= {"from", "to"} and found & {"rssi_dbm", "delivery"}
    return found if are_links else found - _LINK_NAMES.keys()
