"""Rangecast: near-optimal broadcast ranges with a bounded number of changes per event."""

from typing import TYPE_CHECKING, Any

from stream.network.errors import InvalidEvent
from stream.network.values import Change, LatLon

if TYPE_CHECKING:
    from stream.network.network import Network

    __version__: str

__all__ = ["Change", "InvalidEvent", "LatLon", "Network", "__version__"]


def __getattr__(name: str) -> Any:
    # Network brings in the compiler, which `rangecast --help` should not wait for.
    if name == "Network":
        from stream.network.network import Network

        return Network
    if name == "__version__":
        from importlib.metadata import version

        return version("rangecast")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
