"""The fit of path loss, on surveys drawn from a known model."""

import json

import numpy as np
import pytest

from stream.analysis.path_loss import NoFit, Readings, fit_path_loss

ALPHA, LOSS, FADING, SENSITIVITY = 3.4, 44.0, 7.0, -95.0
RADIO = {"levels_dbm": [-10, 0], "sensitivity_dbm": SENSITIVITY, "loss_at_1m_db": 40}


def drawn(pairs, seed=1):
    """Each pair's length and signal. Most are too weak to be heard."""
    random = np.random.default_rng(seed)
    metres = 90 * np.sqrt(random.uniform(0.0005, 1, pairs))
    return metres, -LOSS - 10 * ALPHA * np.log10(metres) + random.normal(0, FADING, pairs)


@pytest.mark.parametrize("is_complete", [True, False])
@pytest.mark.parametrize("floor", [-200, -88])
def test_the_fit_finds_the_model_where_a_line_through_the_readings_does_not(is_complete, floor):
    metres, signal = drawn(80_000)
    heard = signal > SENSITIVITY
    rssi, unheard = np.maximum(signal[heard], floor).round(), metres[~heard & is_complete]
    lists = np.full(len(rssi), is_complete)

    fit = fit_path_loss(Readings(metres[heard], 0 * rssi, rssi, lists, unheard, 0.0))

    assert -np.polyfit(10 * np.log10(metres[heard]), rssi, 1)[0] < ALPHA - 1
    assert fit.alpha == pytest.approx(ALPHA, abs=0.15)
    assert fit.loss_at_1m_db == pytest.approx(LOSS, abs=1.5)
    assert fit.fading_db == pytest.approx(FADING, abs=0.3)


@pytest.mark.parametrize(
    ("metres", "rssi", "reason"),
    [
        ([5, 50], [-60, -80], "it needs 10 links with rssi_dbm, and there are 2"),
        ([20] * 30, range(-80, -50), "equally long"),
        (range(1, 31), [-70] * 30, "the same rssi_dbm"),
    ],
)
def test_a_survey_that_cannot_tell_says_why(metres, rssi, reason):
    metres, rssi = np.array(metres, float), np.array(rssi, float)
    with pytest.raises(NoFit, match=reason):
        fit_path_loss(Readings(metres, 0 * rssi, rssi, rssi < 0, metres[:0], 0.0))


def test_solve_prints_a_fitted_radio_that_it_then_takes(run, file):
    random = np.random.default_rng(2)
    places = random.uniform(0, 90, (45, 2))
    metres = np.linalg.norm(places[:, None] - places, axis=2) + np.eye(45) * 1e9
    signal = 4 - LOSS - 10 * ALPHA * np.log10(metres) + random.normal(0, FADING, metres.shape)
    rows = (f"n{a},n{b},4,{signal[a, b]:.0f}\n" for a, b in np.argwhere(signal > SENSITIVITY))
    devices = file("id,x,y\n" + "".join(f"n{n},{x},{y}\n" for n, (x, y) in enumerate(places)))
    links = file("from,to,tx_dbm,rssi\n" + "".join(rows), "links.csv")
    flags = "--links", links, "--time-limit", "0.01"

    printed = run("solve", devices, *flags, "--radio", file(json.dumps(RADIO), "radio.json")).out

    advice, radio = printed.partition("give --alpha ")[2].splitlines()[:2]
    alpha, fitted = advice.partition(",")[0], json.loads(radio)
    assert float(alpha) == pytest.approx(ALPHA, abs=0.25)
    assert fitted["loss_at_1m_db"] == pytest.approx(LOSS, abs=3)
    assert fitted["fading_db"] == pytest.approx(FADING, abs=0.7)
    assert fitted["levels_dbm"] == RADIO["levels_dbm"]
    again = run("solve", devices, *flags, "--alpha", alpha, "--radio", file(radio, "fitted.json"))
    assert again.status == 0


def test_a_moving_survey_is_fitted_to_the_distances_at_the_time_of_each_reading(run, file):
    metres, _ = drawn(400)
    trace = "time,id,x\n" + "".join(f"{time},car,{x}\n" for time, x in enumerate(metres))
    exact = -LOSS - 10 * ALPHA * np.log10(metres)
    log = "time,from,to,rssi\n" + "".join(f"{n},source,car,{at}\n" for n, at in enumerate(exact))
    flags = "--links", file(log, "links.csv"), "--radio", file(json.dumps(RADIO), "radio.json")

    [solved] = run("solve", file(trace), "--source-at", 0, *flags, "--json").networks()

    fit = solved["path_loss"]
    assert (fit["alpha"], fit["loss_at_1m_db"]) == pytest.approx((ALPHA, LOSS), abs=0.05)
