"""From ``NAME=VALUE`` to a ``set`` event for each network, and to the commands that undo those."""

import json
import shlex
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import fields
from difflib import get_close_matches
from typing import Any, NamedTuple

import msgspec

from stream.files.items import Observer, UnreadableFile
from stream.files.setting_files import read_setting_files
from stream.kafka.errors import SettingError
from stream.kafka.settings import ConnectionSettings, flag
from stream.network.declarations import FILE_SETTINGS, SETTINGS, TUNING_SETTINGS
from stream.network.errors import InvalidEvent, quote
from stream.network.events import Set
from stream.network.settings import Settings, check_settings
from stream.operating.listing import compact
from stream.operating.state_topic import ListedNetwork
from stream.protocol.events import decode_event

_NAMES = ("source", *SETTINGS)
_IN_RADIO = "radio."


class PlannedSet(NamedTuple):
    listed: ListedNetwork
    event: bytes
    undo: dict[str, Any]
    """The settings that would put it back. Empty if the event changes nothing."""
    refusal: str | None = None


def parse_values(words: Sequence[str]) -> dict[str, Any]:
    """A value is JSON, or else text, which for a radio or a route names a file.

    >>> parse_values(["margin=10", "expire-after=null", "algorithm=2-stable"])
    {'margin': 10, 'expire_after': None, 'algorithm': '2-stable'}
    """
    values: dict[str, Any] = {}
    for word in words:
        name, _, text = word.partition("=")
        name = name.replace("-", "_")
        if name not in _NAMES and not name.startswith(_IN_RADIO):
            alike = get_close_matches(name, _NAMES, 1)
            known = f"Did you mean {alike[0]}?" if alike else f"They are {', '.join(_NAMES)}."
            raise SettingError(f"there is no setting {quote(name)}. {known}")
        if name in values:
            raise SettingError(f"{name} is given twice")
        if not text:
            raise SettingError(f"{name} has no value. To put it back to its default: {name}=null")
        values[name] = _value(name, text)
    return values


def _value(name: str, text: str) -> Any:
    try:
        text.encode()
        return msgspec.json.decode(text)
    except UnicodeError:
        raise SettingError(f"the value of {name} is not UTF-8") from None
    except (ValueError, msgspec.DecodeError, RecursionError) as error:
        if text.lstrip().startswith(("{", "[")):
            raise SettingError(f"{name} is not JSON: {error}. Put it in single quotes") from None
    if name not in FILE_SETTINGS:
        return text
    try:
        return read_setting_files({name: text}, Observer())[name]
    except UnreadableFile as error:
        raise SettingError(str(error).removeprefix("--")) from None


def plan_set(listed: ListedNetwork, values: Mapping[str, Any], event_id: str) -> PlannedSet:
    """Checks what can be checked without the devices. The worker has the last word."""
    try:
        named = _with_whole_radio(values, listed.settings)
        event = {"type": "set", "network": listed.network, "id": event_id}
        encoded = msgspec.json.encode(event | compact(named))
        decoded = decode_event(encoded)
        assert isinstance(decoded, Set)
        old = check_settings(**listed.settings)
        new = old.changed(**decoded.fields())
        new.check_replaces(old)
    except InvalidEvent as error:
        return PlannedSet(listed, b"", {}, str(error))
    return PlannedSet(listed, encoded, undoing(old, new))


def _with_whole_radio(values: Mapping[str, Any], settings: Mapping[str, Any]) -> dict[str, Any]:
    """An event replaces the whole radio, so ``radio.NAME`` takes the network's other fields."""
    named = {name: at for name, at in values.items() if name in _NAMES}
    parts = {name.removeprefix(_IN_RADIO): at for name, at in values.items() if name not in named}
    if parts:
        if not isinstance(radio := named.get("radio", settings.get("radio")), dict):
            raise InvalidEvent(f"it has no radio whose {min(parts)} could be set; give radio=FILE")
        named["radio"] = radio | parts
    return named


def undoing(old: Settings, new: Settings) -> dict[str, Any]:
    """The settings to name so that ``new`` becomes ``old`` again."""
    before, after = old.keywords(), new.keywords()
    undo = {name: before.get(name) for name in _NAMES if before.get(name) != after.get(name)}
    try:
        is_enough = new.changed(**undo) == old
    except InvalidEvent:
        is_enough = False
    if not is_enough:  # Another algorithm sheds or fills in settings that were not named.
        undo |= {name: before.get(name) for name in TUNING_SETTINGS if name in before | after}
    compacted: dict[str, Any] = compact(undo)
    return compacted


def undo_commands(
    changed: Sequence[PlannedSet], patterns: Sequence[str] | None, settings: ConnectionSettings
) -> list[str]:
    """One for each group with the same former values. ``patterns`` match just these networks."""
    groups: defaultdict[tuple[str, ...], list[str]] = defaultdict(list)
    for each in changed:
        words = tuple(f"{name}={_typed(value)}" for name, value in each.undo.items())
        groups[words].append(each.listed.network)
    flags = _connection_flags(settings)
    commands = []
    for words, names in groups.items():
        options = [*flags, *["--yes"] * (len(names) > 1)]
        if patterns and len(groups) == 1 and len(names) > 1:
            names = [*patterns]
        # Only the first word may hold "=" and still be taken for a network.
        plain = [name for name in names if "=" not in name]
        for some in (plain, *([name] for name in names if "=" in name)):
            ids = [name.replace("\0", "?") for name in some]  # No argument can hold a NUL.
            if any(name.startswith("-") for name in ids):
                commands.append([*options, "--", *ids, *words])
            elif ids:
                commands.append([*ids, *words, *options])
    return [" ".join(["rangecast set", *map(_quoted, each)]) for each in commands]


def _typed(value: object) -> str:
    return value if isinstance(value, str) else json.dumps(value, separators=(",", ":"))


def _connection_flags(settings: ConnectionSettings) -> list[str]:
    words = []
    for each in fields(settings):
        value = getattr(settings, each.name)
        if value != each.default and not each.metadata.get("secret"):
            words += [flag(each.name)] if value is True else [flag(each.name), str(value)]
    return words


def _quoted(word: str) -> str:
    r"""For a shell. What a terminal would not show is spelled out, as bash and zsh read it.

    >>> print(_quoted("a 2"), _quoted("a\x1b'"))
    'a 2' $'a\x1b\x27'
    """
    if word.isprintable():
        return shlex.quote(word)
    data = word.encode(errors="surrogateescape")
    spelled = (chr(byte) if bytes([byte]).isalnum() else f"\\x{byte:02x}" for byte in data)
    return f"$'{''.join(spelled)}'"
