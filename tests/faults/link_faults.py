"""What a drill can do to the links between the workers and Kafka."""

from functools import partial

from tests.faults.drill import REQUEST_TIMEOUT
from tests.faults.proxy import delay, fail_fetch, lose_answer, lose_request, refuse_write
from tests.kafka import wait_for

_STEPS = ("AddPartitionsToTxn", "Produce", "AddOffsetsToTxn", "TxnOffsetCommit", "EndTxn")
# CORRUPT_MESSAGE, NOT_LEADER_OR_FOLLOWER, NETWORK_EXCEPTION and KAFKA_STORAGE_ERROR.
_RETRIABLE_CODES = (2, 6, 13, 56)


class LinkFaults:
    def __init__(self, service, proxy, random):
        self._service, self._proxy, self._random = service, proxy, random

    def lost_and_late(self):
        return {
            "requests of each step are lost": partial(self._at_each_step, lose_request),
            "answers of each step are lost": partial(self._at_each_step, lose_answer),
            "requests arrive during later transactions": self._make_late,
        }

    def all(self):
        return self.lost_and_late() | {
            "requests outlast their timeout": partial(
                self._at_each_step, delay(REQUEST_TIMEOUT + 1.5)
            ),
            "writes and fetches get retriable errors": self._refuse,
            "every connection is cut": self._proxy.cut,
            "every connection goes silent": self._proxy.silence,
            "every broker gets a new address": self._move,
        }

    def _at_each_step(self, fault):
        self._wait_for([self._proxy.on(step, fault) for step in _STEPS])

    def _make_late(self):
        """Each in a partition of its own, ahead of one of that partition's next writes."""
        names = ("EndTxn", "Produce", "AddPartitionsToTxn", "EndTxn")
        partitions = self._random.sample(range(self._service.partitions), len(names))
        owners = [f"{self._service.prefix}-{partition}" for partition in partitions]
        self._wait_for(
            [
                self._proxy.make_late(name, owner, before=owner, skip=self._random.randrange(3))
                for name, owner in zip(names, owners, strict=True)
            ]
        )

    def _refuse(self):
        rules = []
        for code in _RETRIABLE_CODES:
            partition = self._random.randrange(self._service.partitions)
            rules.append(self._proxy.on("Produce", refuse_write(code)))
            rules.append(self._proxy.on("Fetch", fail_fetch(code, partition), times=3))
        self._wait_for(rules)

    def _move(self):
        """The addresses in ``--broker`` stay, as a load balancer's would."""
        for broker, old in [*self._proxy.advertised.items()]:
            self._proxy.advertised[broker] = self._proxy.listen(broker)
            self._proxy.stop_listening(old)
        self._proxy.cut()

    @staticmethod
    def _wait_for(rules):
        wait_for(lambda: all(rule.done for rule in rules), "each fault to strike")
