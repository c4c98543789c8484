"""A table of positions: each row is a join."""

from array import array
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain

import msgspec
import numpy as np
from numpy.typing import NDArray

from stream.files.items import Block, FileEvent, Observer
from stream.files.options import ReadOptions
from stream.files.source import Configurer, Survey, check_sources
from stream.files.tables.device_fields import report_maker
from stream.files.tables.layout import TableLayout
from stream.files.tables.overview import Overview
from stream.files.tables.reports import Reports
from stream.network.errors import quote


def position_events(
    reports: Iterator[Reports],
    layout: TableLayout,
    options: ReadOptions,
    observer: Observer,
    configure: bool,
) -> Iterator[Block]:
    blocks, axes, overview = [], layout.axes, Overview(layout)
    for block in reports:
        yield block.bad
        overview.add(block.positions)
        blocks.append(block._replace(bad=[]))
    surveys = _surveys(blocks, axes, options.each("source"), observer)
    if surveys:
        observer.note(overview.of_positions(sum(len(survey.devices) for survey in surveys)))
    if configure and surveys:
        check_sources(options.each("source"), surveys)
        yield list(map(Configurer(options, observer).configure, surveys))
    del surveys

    encode, placed = msgspec.json.encode, report_maker((*axes, *layout.extras))
    done, total = 0, sum(len(block.lines) for block in blocks)
    for lines, texts, positions, _, extras, *_ in blocks:
        values = zip(*positions.T.tolist(), *extras.T.tolist(), strict=True)
        rows = zip(lines, texts["network"], texts["device"], values, strict=True)
        events = [
            FileEvent(
                line, network.encode(), encode(placed("join", network, device, *at)), None, True
            )
            for line, network, device, at in rows
        ]
        yield events
        done += len(events)
        observer.progress("Events", done, total)


def _surveys(
    blocks: Sequence[Reports], axes: tuple[str, ...], sources: Sequence[str], observer: Observer
) -> list[Survey]:
    devices = [device for block in blocks for device in block.texts["device"]]
    positions = np.concatenate([block.positions for block in blocks])
    rows: defaultdict[str, array[int]] = defaultdict(lambda: array("q"))
    for index, network in enumerate(chain.from_iterable(each.texts["network"] for each in blocks)):
        rows[network].append(index)

    surveys, repeated = [], []
    for network, indexes in rows.items():
        names = [devices[index] for index in indexes]
        counts = Counter(names)
        repeated += [name for name, count in counts.items() if count > 1]
        its_positions = positions[np.asarray(indexes)]
        surveys.append(_survey(network, axes, names, counts, its_positions, sources))
    if repeated:
        observer.note(
            f"ids on more than one row: {len(repeated):,}, such as {quote(repeated[0])}. A later "
            "row moves its device; --columns can name another device, a network or a time"
        )
    return surveys


def _survey(
    network: str,
    axes: tuple[str, ...],
    names: list[str],
    counts: Counter[str],
    positions: NDArray[np.float64],
    sources: Sequence[str],
) -> Survey:
    named = {each: positions[names.index(each)].tolist() for each in sources if each in counts}
    if len(counts) < len(names):
        # A source cannot move.
        once = [index for index, name in enumerate(names) if counts[name] == 1]
        if not once:
            return Survey(network, axes, positions, counts, named)
        names, positions = [names[index] for index in once], positions[once]
    return Survey(network, axes, positions, counts, named, names)
