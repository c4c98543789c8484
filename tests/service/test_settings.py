import re
from dataclasses import fields

import pytest

from stream.kafka.errors import SettingError
from stream.kafka.settings import flag, variable
from stream.service.settings import WorkerSettings
from tests.processes import ROOT


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("broker", "kafka"),
        ("broker", "kafka:9092,"),
        ("http", "127.0.0.1:65536"),
        ("prefix", "with space"),
        ("partitions", 0),
        ("session_timeout", float("nan")),
        ("commit_interval", float("nan")),
        ("commit_interval", 1.0),
        ("log_level", "loud"),
    ],
)
def test_a_wrong_value_is_refused_under_the_name_of_its_flag(name, value):
    with pytest.raises(SettingError, match=f"^--{name.replace('_', '-')} must be"):
        WorkerSettings(**{name: value})


def test_several_brokers_may_be_given_and_ipv6_goes_in_brackets():
    assert WorkerSettings(broker="a-1.example:1, [::1]:2").brokers() == [
        ("a-1.example", 1),
        ("::1", 2),
    ]


def test_the_documentation_names_every_setting():
    text = (ROOT / "docs" / "service.md").read_text()
    named = set(re.findall(r"`([-\w]+)", text))
    assert [
        s.name for s in fields(WorkerSettings) if not {flag(s.name), variable(s.name)} & named
    ] == []
