"""The formats, and which of them reads a file."""

import re

from stream.files.content import Content
from stream.files.formats import (
    cooja,
    delimited,
    gis,
    json_document,
    json_lines,
    nmea,
    ns2,
    sumo,
    tsplib,
    workbook,
)
from stream.files.items import Events, Table, UnreadableFile

FORMATS = (gis, workbook, cooja, sumo, tsplib, ns2, nmea, json_lines, json_document, delimited)
"""The first that recognises a file reads it."""
_UNREAD_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted workbook",
    b"%PDF": "a PDF",
    b"\xfd7zXZ": "packed with xz",
    b"\\(\xb5/\xfd": "packed with zstd",
    b"BZh9": "packed with bzip2",
}


def read_content(content: Content) -> Events | Table:
    for sign, name in _UNREAD_FORMATS.items():
        if re.match(sign, content.magic):
            raise UnreadableFile(f"it is {name}, which cannot be read; save it as CSV or xlsx")
    if content.name.endswith(".movements"):
        raise UnreadableFile("it is BonnMotion's own format. Convert it with 'bm NSFile -f NAME'")
    found: Events | Table = next(each for each in FORMATS if each.recognises(content)).read(content)
    return found
