"""Reads the settings whose flags name a file."""

import json
from pathlib import Path
from typing import Any

from stream.terminal.errors import USAGE, fail


def read_setting_files(flags: dict[str, Any]) -> dict[str, Any]:
    """The same flags, with what each file holds in place of its name."""
    readers = {"radio": _read_radio}
    return flags | {
        name: read(flags[name]) for name, read in readers.items() if flags.get(name) is not None
    }


def _read_radio(path: str) -> Any:
    try:
        radio = json.loads(Path(path).read_bytes())
    except OSError as error:
        fail(f"--radio: cannot read {path}: {error.strerror}", USAGE)
    except (ValueError, RecursionError) as error:
        fail(f"--radio: {path} is not JSON: {error}", USAGE)
    if not isinstance(radio, dict):
        fail(f"--radio: {path} must hold one JSON object, with levels_dbm and the losses", USAGE)
    radio.pop("description", None)
    return radio
