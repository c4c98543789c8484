"""What people use today in place of planned levels, and the forecast of every row."""

from collections.abc import Iterable, Sequence
from statistics import fmean
from typing import NamedTuple

from stream.algorithms.forecast import multipoint
from stream.algorithms.forecast.air import Air
from stream.algorithms.forecast.sampling import Forwarding, Means, sample, usual_broadcasts
from stream.network.forecast_scene import NamedScene

BASELINES: dict[str, Forwarding] = {
    "flooding": "always",
    "olsr": "multipoint",
    "contention": "contention",
}
"""By their names for ``--algorithm``. Each device that can relay does so at its highest level."""


class RowForecast(NamedTuple):
    """A row's forecast, as means over the scenes."""

    delivered: float
    worst_delivered: float
    """The share of the weakest device."""
    transmissions: float
    draw_mw: float | None
    radiated_mw: float
    hops: float
    modelled_share: float


def delivery_of(
    scenes: Sequence[NamedScene], airs: Iterable[Air], forwarding: Forwarding = "always"
) -> RowForecast | None:
    """The scenes share the broadcasts of one forecast. None if there is no scene."""
    samples: list[Means] = []
    for seed, (named, air) in enumerate(zip(scenes, airs, strict=True)):
        broadcasts = -(-usual_broadcasts(air) // len(scenes))
        samples.append(sample(air, named.scene.model, forwarding, broadcasts, seed))
    if not samples:
        return None
    draws = [each.draw_mw for each in samples if each.draw_mw is not None]
    return RowForecast(
        fmean(each.delivered for each in samples),
        fmean(each.shares.min() for each in samples),
        fmean(each.transmissions for each in samples),
        fmean(draws) if draws else None,
        fmean(each.radiated_mw for each in samples),
        fmean(each.hops for each in samples),
        fmean(each.modelled_share for each in samples),
    )


def baseline_delivery(name: str, scenes: Sequence[NamedScene]) -> RowForecast | None:
    airs = (named.scene.air(named.top_levels) for named in scenes)
    return delivery_of(scenes, airs, BASELINES[name])


def why_not(name: str, scenes: Sequence[NamedScene]) -> str | None:
    """The reason, if a baseline cannot be played on these."""
    if not scenes:
        return f"{name} is compared only with a radio, and with some device to reach"
    if name == "olsr" and max(len(each.ids) for each in scenes) > multipoint.MOST_DEVICES:
        return f"olsr is compared only for up to {multipoint.MOST_DEVICES:,} devices"
    return None
