"""What any release stored opens whole. The samples are never written again."""

import json

import pytest

from stream.algorithms.catalogue import CATALOGUE
from tests.processing import commands, configure, event, feed, restored
from tests.processor.samples import STORED, sample_path


def has_left(value):
    version, first, *_ = json.loads(value)
    return first is None if version < 3 else isinstance(first, list) and first[0] == "departed"


def test_every_algorithm_has_a_sample_of_the_current_format():
    assert [str(sample_path(entry)) for entry in CATALOGUE if not sample_path(entry).exists()] == []


@pytest.mark.parametrize(
    "path", sorted(STORED.glob("*/*.json")), ids=lambda path: f"{path.parent.name}-{path.stem}"
)
def test_a_stored_sample_restores_the_ranges_that_were_commanded_and_goes_on(path):
    sample = json.loads(path.read_text())
    rows = [(key.encode(), value and value.encode()) for key, value in sample["rows"].items()]
    processor = restored(rows)
    with_a_site = [json.loads(key) for key, value in rows if value and not has_left(value)]
    assert processor.next_offset == sample["events"]
    assert processor.networks.keys() == sample["commanded"].keys() - {"dropped"}

    for network in processor.networks:
        assert processor.networks[network].commanded_digest is None
        sent = commands(feed(processor, event("resync", network=network)))
        present = {key[2] for key in with_a_site if key[:2] == ["device", network]}
        assert {command["device"]: command["range"] for command in sent} == {
            device: sample["commanded"][network].get(device, 0.0) for device in {"source", *present}
        }
        assert sent[0]["seq"] == sample["seqs"][network] + 1

    ranges = dict(sample["commanded"]["plain"])
    for device in sorted(ranges.keys() - {"source"}):
        for command in commands(feed(processor, event("leave", device, network="plain"))):
            assert command["previous"] == ranges.get(command["device"], 0.0)
            ranges[command["device"]] = command["range"]

    revived = feed(processor, configure("dropped"), event("join", "a", 1, network="dropped"))
    assert commands(revived)[0]["seq"] == sample["seqs"]["dropped"] + 1
