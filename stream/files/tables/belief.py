"""Whether what a table was read as can be believed, whoever chose its columns.

The columns' names are guesses, and so are many units. The result is a better witness: a trace has
devices that report more than once, at more than one moment, and at speeds that things can have.
"""

import re
from itertools import product

import numpy as np

from stream.files.tables.answers import Answer, Doubt, Question, naming
from stream.files.tables.ids import FEW_REPEATS, is_counting, paths_of
from stream.files.tables.interpretation import Interpretation
from stream.files.tables.motion import counted, motion_of, speed_in_words
from stream.files.tables.names import is_surely_an_id, names_devices, rank
from stream.files.tables.time_forms import have_lost_digits, may_be_days
from stream.files.tables.times import is_instant, written
from stream.files.tables.units import SECONDS
from stream.network.fields import MAX_EPOCH_SECONDS

# In m/s. Satellites reach 7,800, and a car whose milliseconds are taken for seconds 0.04.
_IMPOSSIBLE, _FAST, _BRISK, _SLOW, _CREEPING = 12_000, 400, 50, 0.05, 0.005
_IMPOSSIBLE_IN_ANY_UNIT = 50_000
_DIRECT = 0.8
_UNCHECKED = ". If that is right, give --unchecked"
_NO_TIME, _ONE_DEVICE = naming(time=""), naming(device="")


class Reread(Exception):
    """The table is plainly something else, so there is no need to ask."""

    def __init__(self, answer: Answer, note: Doubt, is_warning: bool = False) -> None:
        self.answer, self.note, self.is_warning = answer, note, is_warning


def check(reading: Interpretation, given: Answer) -> None:
    """``given`` is what the user said. Adds warnings, or raises a Question or Reread."""
    if "type" in reading.roles:
        return
    if "time" not in reading.roles:
        if not {"time", "device"} & {*reading.roles, *given.columns}:
            _look_for_a_trace(reading)
        return
    _check_digits(reading)
    _check_repeats(reading, given)
    _check_moments(reading)
    _check_speed(reading, given)


def _check_digits(reading: Interpretation) -> None:
    cells = reading.sample.filled[reading.roles["time"]]
    if not have_lost_digits(cells):
        return
    what = (
        f"the times have lost their digits, as in {cells[0]}: a spreadsheet has rounded them. "
        f"Export the file again with {reading.label('time')} formatted as a whole number"
    )
    if len(set(cells)) == 1 or reading.motion.clashes > 0.05:
        raise Reread(
            _NO_TIME, Doubt(f"{what}. The rows are read in their order, with no time"), True
        )
    reading.warnings.append(Doubt(what))


def _check_repeats(reading: Interpretation, given: Answer) -> None:
    """If nearly every device reports once, it is a snapshot, or its id is a counter."""
    sample, roles = reading.sample, reading.roles
    placed = np.isfinite(reading.positions).all(axis=1)
    times, rows, devices = reading.times[placed], int(placed.sum()), len({*reading.devices[placed]})
    if "device" not in roles or devices < 2 or rows - devices > FEW_REPEATS * rows:
        return
    if (times == times[0]).all() and rank("time", sample.header[roles["time"]]) != 1:
        return  # One moment of a trace.
    name, time = sample.header[roles["device"]], reading.label("time")
    positions = reading.positions[placed]
    whole = paths_of([""] * rows, positions, times)
    along = motion_of(np.zeros(rows, np.int64), times, positions, reading.in_degrees)
    speed = along.speed * (reading.metres or 0)
    is_one_path = (
        len(reading.axes) == 2
        and whole.is_continuous()
        and (along.directness > _DIRECT or whole.roughness < 0.1)
        and speed < _FAST
    )
    counts = is_counting(sample.cells[roles["device"]]) and not names_devices(name)
    may_be_one = is_one_path and (counts or (rows >= 10 and not is_surely_an_id(name)))
    # A logger that stands still makes no path, but it counts its rows at a steady pace.
    gaps = np.diff(times)
    is_steady = rows >= 10 and np.mean(abs(gaps - np.median(gaps)) < abs(np.median(gaps)) / 2) > 0.9
    may_stand = counts and is_steady and speed < _BRISK
    if may_be_one and rows >= 100 and "device" not in given.columns:
        what = f"{reading.label('device')} differs on every row of one path, so it is one device"
        other = naming(device=reading.label("device"), time="")
        raise Reread(_ONE_DEVICE, Doubt(what, [other], ". For fixed devices, give"), True)
    if may_be_one or may_stand or given.columns.get("time"):
        what = (
            f"nearly every device reports once ({devices:,} in {counted(rows, 'row')}), so this is "
            f"a list of positions, or {reading.label('device')} counts the rows"
        )
        answers = [
            _NO_TIME,
            *_other_ids(reading),
            *[_ONE_DEVICE] * (counts or whole.is_continuous()),
        ]
        raise Question(Doubt(what, answers, otherwise=_UNCHECKED, shows_results=True))
    what = f"each device reports about once, so {time} is when it was last seen, and is not used"
    lead = f". If {reading.label('device')} only counts the rows of one device, give"
    raise Reread(_NO_TIME, Doubt(what, [_ONE_DEVICE] * (counts and not whole.clashes), lead))


def _check_moments(reading: Interpretation) -> None:
    times = reading.times[np.isfinite(reading.times)]
    if len(times) > 2 and np.ptp(times) == 0 and reading.motion.clashes > 0.3:
        what = (
            f"by {reading.label('time')}, all rows are at one instant, {written(times[0])}, "
            "and yet devices move"
        )
        answers = [*_other_times(reading), _NO_TIME]
        raise Question(Doubt(what, answers, otherwise=_UNCHECKED, shows_results=True))
    if len(times) and reading.form.unit and np.median(times) > MAX_EPOCH_SECONDS:
        what = f"in {reading.form.unit}, {reading.label('time')} is thousands of years from now"
        answers = _other_units(reading, longer=False)
        raise Question(Doubt(what, answers, otherwise=_UNCHECKED, shows_results=True))


def _check_speed(reading: Interpretation, given: Answer) -> None:
    motion, metres, form = reading.motion, reading.metres, reading.form
    speed = motion.speed * (metres or 1)
    # The noise of a device that stands still is slow too, but leads nowhere.
    is_slow = motion.directness > _DIRECT and given.time_unit is None
    if metres is None:
        is_odd = speed > _IMPOSSIBLE or (is_slow and speed < _CREEPING and not form.is_sure)
        is_impossible = speed > _IMPOSSIBLE_IN_ANY_UNIT and not form.is_sure
    else:
        is_odd = speed > _FAST or (is_slow and speed < (_CREEPING if form.is_sure else _SLOW))
        is_impossible = speed > _IMPOSSIBLE or (is_odd and speed < _SLOW and not form.is_sure)
    cells = reading.sample.filled[reading.roles["time"]]
    if is_odd and motion.steps >= 3:
        what = f"devices would usually move at {speed_in_words(motion.speed, metres)}"
        if not form.is_sure:
            what += f", with {reading.label('time')} in {form.unit or 'seconds'}"
        answers = [*_other_units(reading, longer=speed > _FAST), *_other_times(reading)]
        if speed > _FAST:
            answers += [*_other_ids(reading), *_as_lengths(reading)]
            answers += [_NO_TIME] * (motion.directness < _DIRECT)
        doubt = Doubt(what, answers, ". If they do not, give", shows_results=True)
        if is_impossible:
            raise Question(doubt._replace(lead=". Give", otherwise=_UNCHECKED))
        reading.warnings.append(doubt)
    elif (
        form.unit is None and metres is None and may_be_days(cells) and np.nanstd(reading.times) < 1
    ):
        what = f"{reading.label('time')} is read as seconds"
        lead = ". For a spreadsheet's days, give"
        reading.warnings.append(Doubt(what, [Answer({}, "days")], lead))


def _look_for_a_trace(reading: Interpretation) -> None:
    """Without a name for either, a time and an id show only in the paths that they make."""
    sample = reading.sample
    free = [n for n in reading.free() if sample.filled[n]]
    instants = [n for n in free if sample.mostly(n, is_instant)][:3]
    ids = [n for n in free if 2 * len(set(sample.cells[n])) <= len(sample.cells[n])][:10]
    for time, device in product(instants, ids):
        paths = paths_of(sample.cells[device], reading.positions, sample.times(time))
        if time != device and paths.is_continuous() and paths.roughness < 0.1 and paths.length:
            answer = naming(device=sample.label(device), time=sample.label(time))
            what = "each row is taken as a device of its own"
            reading.warnings.append(Doubt(what, [answer], ". If this is a trace, give"))
            return


def _other_units(reading: Interpretation, longer: bool) -> list[Answer]:
    """The units that are longer than the one in use, or else those that are shorter."""
    form = reading.form
    if form.is_sure and form.unit not in SECONDS:
        return []
    now = SECONDS.get(form.unit or "s", 1.0)
    return [
        Answer({}, unit)
        for unit, seconds in SECONDS.items()
        if form.is_digits or (seconds > now if longer else seconds < now)
    ]


def _other_times(reading: Interpretation) -> list[Answer]:
    sample = reading.sample
    return [
        naming(time=sample.label(n))
        for n in reading.free()
        if rank("time", sample.header[n]) is not None
        or sample.mostly(n, lambda cell: is_instant(cell) or re.match(r"\d\d?:\d\d", cell))
    ][:3]


def _other_ids(reading: Interpretation) -> list[Answer]:
    return [naming(device=reading.sample.label(n)) for n in reading.other_ids()]


def _as_lengths(reading: Interpretation) -> list[Answer]:
    if not reading.in_degrees or rank("lat", reading.label("lat")) is not None:
        return []
    return [naming(x=reading.label("lon"), y=reading.label("lat"))]
