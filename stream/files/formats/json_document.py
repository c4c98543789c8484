"""JSON that is not a value a line: an array, a GeoJSON collection, or indented objects in a row."""

import re
from collections.abc import Iterator
from itertools import chain, islice

from stream.files.content import Content
from stream.files.formats.json_records import are_records, as_table, links_in, records_in
from stream.files.formats.json_scanner import MAX_DOCUMENT, DamagedJson, Element, Scanner
from stream.files.items import BLOCK_ROWS, BadRow, Block, Events, FileEvent, Table, UnreadableFile
from stream.protocol.events import key_of

_START = re.compile(r'(?:[\s\x1e]+|(?:#|//|```)[^\n]*)*+(\[\s*(?:[][{"]|$)|\{\s*["}])')
COLLECTION = re.compile(r'"(features|events)"\s*:\s*\[')
_LINE_BREAK = re.compile(r"\n\s*")


def recognises(content: Content) -> bool:
    return _START.match(content.head) is not None


def read(content: Content) -> Events | Table:
    scanner, crs = Scanner(content.text()), list[str]()
    collection = COLLECTION.search(content.head) is not None
    elements = _until_damaged(_elements(scanner, collection, crs))
    first = list(islice(elements, 20))
    if not first:
        raise UnreadableFile("it has no events or points")
    elements = chain(first, elements)
    is_whole = len(first) == 1 and not collection and content.head.lstrip()[0] == "{"
    find = links_in if content.for_links else records_in
    if is_whole and isinstance(first[0], Element) and (records := find(first[0].value)):
        content.observer.counted = "record"
        return as_table(enumerate(records, 1))
    if content.for_links or are_records([e.value for e in first if isinstance(e, Element)]):
        return as_table(elements, crs[0] if crs else None)
    return Events(_blocks(elements))


def _elements(scanner: Scanner, collection: bool, crs: list[str]) -> Iterator[Element]:
    while mark := scanner.peek():
        if mark == "[":
            yield from scanner.elements()
        elif mark == "{" and collection:
            for name in scanner.members():
                if name in ("features", "events"):
                    yield from scanner.elements()
                elif (member := scanner.element()).value and name == "crs":
                    crs.append(member.text)
        else:
            yield scanner.element(MAX_DOCUMENT)


def _until_damaged(elements: Iterator[Element]) -> Iterator[Element | BadRow]:
    yield from islice(elements, 1)
    try:
        yield from elements
    except DamagedJson as error:
        yield BadRow(error.line, f"{error}; nothing after it is read")


def _blocks(elements: Iterator[Element | BadRow]) -> Iterator[Block]:
    while some := list(islice(elements, BLOCK_ROWS)):
        yield [each if isinstance(each, BadRow) else _event(each) for each in some]


def _event(element: Element) -> FileEvent:
    # No JSON string holds a line break, so this changes no value.
    value = _LINE_BREAK.sub("", element.text).encode(errors="surrogateescape")
    return FileEvent(element.line, key_of(value), value)
