"""The forecast of a solved network: its form in JSON, and the lines that ``solve`` prints."""

import json
from collections.abc import Iterator
from itertools import islice
from typing import Any

from stream.network.forecast import Forecast, relay_deaths
from stream.network.snapshot import NetworkSnapshot
from stream.terminal.errors import printable
from stream.terminal.output import number, percent

_LISTED, _PRINTED = 10, 5


def basis(measured_share: float, modelled_share: float) -> str:
    """What a forecast rests on."""
    if not measured_share:
        return "the radio's model alone"
    if measured_share == 1.0 and not modelled_share:
        return "measured links"
    return (
        f"measured links for {percent(measured_share)} of the devices, "
        f"and the model for {modelled_share:.0%} of the arrivals"
    )


def forecast_json(forecast: Forecast, snapshot: NetworkSnapshot) -> dict[str, Any]:
    target = snapshot.settings.delivery_target
    means = ("delivered", "transmissions", "draw_mw", "hops", "relays", "broadcasts")
    return {
        name: getattr(forecast, name) for name in (*means, "measured_share", "modelled_share")
    } | {
        "target": target,
        "below_target": len(forecast.below(target)),
        "weakest": [
            {"device": device, "delivered": share} for device, share in forecast.weakest(_LISTED)
        ],
        "weak_relays": [
            {"relay": each.relay, "delivered": each.delivered, "devices": each.devices}
            for each in islice(relay_deaths(snapshot), _LISTED)
        ],
    }


def forecast_lines(network: str, forecast: dict[str, Any]) -> Iterator[str]:
    draw = "" if forecast["draw_mw"] is None else f", draw {number(forecast['draw_mw'])} mW"
    yield (
        f"network {printable(network)}: delivered {percent(forecast['delivered'])}, "
        f"transmissions {forecast['transmissions']:,.1f}, hops {forecast['hops']:,.1f}{draw}"
    )
    rests_on = basis(forecast["measured_share"], forecast["modelled_share"])
    yield f"  forecast from {forecast['broadcasts']:,} broadcasts, on {rests_on}"
    if weakest := [each for each in forecast["weakest"][:_PRINTED] if each["delivered"] < 1.0]:
        shares = (f"{printable(each['device'])} {percent(each['delivered'])}" for each in weakest)
        below = f"{forecast['below_target']:,} clearly below {forecast['target'] * 100:g}%"
        yield f"  weakest devices: {', '.join(shares)}; {below}"
    if relays := forecast["weak_relays"][:_PRINTED]:
        yield f"  delivered if one relay dies: {', '.join(map(_death, relays))}"


def _death(relay: dict[str, Any]) -> str:
    count = len(relay["devices"])
    dependants = f" ({count:,} depend{'s' * (count == 1)} on it)" if count else ""
    return f"{printable(relay['relay'])} {percent(relay['delivered'])}{dependants}"


def shortfall_warning(result: dict[str, Any]) -> str | None:
    """For a network whose mean share is below what each of its devices should get."""
    forecast = result.get("forecast")
    if forecast is None or forecast["delivered"] >= forecast["target"]:
        return None
    if result["algorithm"] != "mesh":
        advice = f"{result['algorithm']} takes each link to be sure; try --algorithm mesh"
    elif result["unreached"]:
        advice = "Some have no path from a source; --source chooses others, and can be repeated"
    else:
        advice = "The weakest need a relay or a source nearer to them"
    return (
        f"in network {printable(result['network'])}, a broadcast reaches only "
        f"{percent(forecast['delivered'])} of the devices. {advice}"
    )


def fit_lines(fit: dict[str, Any]) -> Iterator[str]:
    unheard = f" and {fit['unheard']:,} unheard pairs" if fit["unheard"] else ""
    yield f"path loss fitted to {fit['readings']:,} readings{unheard}:"
    yield f"  give --alpha {fit['alpha']:g}, and as --radio a file that holds"
    yield f"  {json.dumps(fit['radio'])}"
