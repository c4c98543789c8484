"""The motes of a Cooja simulation."""

import re

from stream.files.content import Content
from stream.files.items import Table, in_blocks

_FIELDS = [re.compile(rf'(?:<{name}>| {name}=")([^<"]*)') for name in ("id", "x", "y")]


def recognises(content: Content) -> bool:
    return content.head.lstrip().startswith("<") and "<simconf" in content.head


def read(content: Content) -> Table:
    content.observer.counted = "record"
    # The windows that follow the simulation list motes too, without positions.
    motes = "".join(content.text()).partition("</simulation>")[0].split("<mote>")[1:]
    rows = (
        [found[1] if (found := each.search(mote)) else "" for each in _FIELDS] for mote in motes
    )
    return Table(in_blocks(enumerate(rows, 1)), ["id", "x", "y"], is_planar=True)
