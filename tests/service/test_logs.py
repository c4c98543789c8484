import json
import logging

import pytest
from aiokafka.errors import ProducerFenced
from aiokafka.partitioner import murmur2

from stream.protocol.dead_letters import DeadLetter
from stream.service.logs import JsonFormatter, RefusalLog, TextFormatter, is_not_aiokafka_noise


def letter(key, offset=7):
    return DeadLetter(key, b"{}", "invalid", "x is missing", 3, offset)


def test_an_id_cannot_forge_a_line_or_steer_a_terminal():
    record = logging.makeLogRecord({"msg": "saw %s", "args": ("a\nERROR b\x1b[2J\u2028\ud800é",)})
    assert TextFormatter().format(record).endswith(r"saw a\nERROR b\x1b[2J\u2028\ud800é")
    assert JsonFormatter().format(record).isascii()
    assert json.loads(JsonFormatter().format(record))["message"] == record.getMessage()


def test_an_id_of_digits_stays_text_in_json(caplog):
    RefusalLog().add([letter(b"007")])
    entry = json.loads(JsonFormatter().format(caplog.records[0]))
    fields = {"level": "warning", "network": "007", "partition": 3, "offset": 7}
    assert fields.items() <= entry.items()


def test_a_flood_of_refusals_is_counted_in_few_lines(caplog):
    now = 0
    refusals = RefusalLog(lambda: now)
    for now in range(11):
        refusals.add([letter(b"n", now)] * 100)
    assert caplog.messages == [
        f"partition 3: refused offset {offset}, key 'n', as invalid: x is missing "
        f"(and {others} more since the last such line)"
        for offset, others in ((0, 99), (10, 999))
    ]


def test_asyncio_is_heard_about_our_errors_but_not_about_a_failed_producers_remains():
    def heard(error, fail):
        with pytest.raises(error) as caught:
            fail()
        return is_not_aiokafka_noise(
            logging.makeLogRecord({"exc_info": (error, caught.value, caught.tb)})
        )

    def fence():
        raise ProducerFenced

    assert heard(KeyError, lambda: {}["ours"])
    assert not heard(ProducerFenced, fence)
    assert not heard(TypeError, lambda: murmur2(None))
    assert is_not_aiokafka_noise(
        logging.makeLogRecord({"msg": "Task destroyed: stream/service/owner.py"})
    )
    assert not is_not_aiokafka_noise(
        logging.makeLogRecord({"msg": "Task destroyed: aiokafka/sender.py"})
    )
