"""The devices that expired and have not come back, placed as the present ones are."""

import math
from collections.abc import Iterable
from typing import Annotated, Any

from msgspec import Meta, Struct

from stream.network.freshness import MissingDevice
from stream.network.route import AlongRoute
from stream.network.settings import Settings


class LastSeen(Struct, omit_defaults=True):
    """When and where a missing device was last heard. Times are by the network's clock."""

    device: str
    last_heard: float
    expired: float
    x: Annotated[float, Meta(description="As for a present device.")]
    y: float | None = None
    lat: float | None = None
    lon: float | None = None


def last_seen(settings: Settings, missing: Iterable[MissingDevice]) -> list[LastSeen]:
    # The route's offset may have been lowered since, which is no reason to hide a device.
    space = AlongRoute(settings.route, math.inf) if settings.route else settings.make_space()
    found = []
    for each in missing:
        position: Any = each.position
        site = space.site(position)
        x, y = site if isinstance(site, tuple) else (site, None)
        lat, lon = position if settings.geographic else (None, None)
        found.append(LastSeen(each.device, each.last_heard, each.expired, x, y, lat, lon))
    return found
