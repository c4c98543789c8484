"""Rangecast: near-optimal broadcast ranges with a bounded number of changes per event."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from stream.network.errors import InvalidEvent
from stream.network.values import Change, LatLon

if TYPE_CHECKING:
    from stream.analysis.notebook import compare
    from stream.files.items import UnreadableFile
    from stream.files.library import FileWarning, read
    from stream.network.forecast import Forecast, ForecastLink, WeakRelay
    from stream.network.network import Network

    __version__: str

__all__ = [
    "Change",
    "FileWarning",
    "Forecast",
    "ForecastLink",
    "InvalidEvent",
    "LatLon",
    "Network",
    "UnreadableFile",
    "WeakRelay",
    "__version__",
    "compare",
    "read",
]

# These bring in the compiler, which `rangecast --help` should not wait for.
_MODULES = {
    "FileWarning": "stream.files.library",
    "Forecast": "stream.network.forecast",
    "ForecastLink": "stream.network.forecast",
    "Network": "stream.network.network",
    "UnreadableFile": "stream.files.items",
    "WeakRelay": "stream.network.forecast",
    "compare": "stream.analysis.notebook",
    "read": "stream.files.library",
}


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return getattr(import_module(_MODULES[name]), name)
    if name == "__version__":
        return import_module("importlib.metadata").version("rangecast")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
