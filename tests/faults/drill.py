"""Strikes a running service with faults, and waits for it to recover from each."""

import random
import signal
import time
from functools import partial

from tests.faults.checker import check
from tests.faults.flow import Flow
from tests.faults.rigged import COMMIT_STEPS, STAND_BY, launch_rigged
from tests.kafka import wait_for

REQUEST_TIMEOUT = 4
_SHORT_TIMEOUTS = ("--session-timeout", "3", "--request-timeout", str(REQUEST_TIMEOUT))


class Drill:
    """Between faults there is one worker, and every broker is up."""

    def __init__(self, service, seed, nodes=None):
        self._service, self._seed, self._nodes = service, seed, nodes
        self.random = random.Random(seed)
        self._workers = []
        self._spare = self._new_spare()

    def worker_faults(self):
        return {
            **{f"kill -9 {step}": partial(self._kill_at, step) for step in COMMIT_STEPS},
            "kill -9 at any time, and again in the restore": self._kill_twice,
            "a delivery fails": partial(self._spring, "fail a delivery"),
            "a commit is reported as failed": partial(self._spring, "deny a commit that happened"),
            "SIGTERM": self._terminate,
            "SIGSTOP with a transaction open": partial(self._freeze, "before EndTxn"),
            "SIGSTOP before a write": partial(self._freeze, "before Produce"),
            "from one worker to three and back": self._scale,
        }

    def cluster_faults(self):
        return {
            "loss of the transaction coordinator": partial(self._lose, "__transaction_state"),
            "loss of a partition's leader": self._lose_a_leader,
        }

    def more_cluster_faults(self):
        return {
            "loss of the group coordinator": partial(self._lose, "__consumer_offsets"),
            "kill -9 of every broker": self._lose_all,
        }

    def run(self, faults):
        """Strike with each named fault in turn, and compare the outcome with the replay."""
        self._launch().wait_until_ready()
        with Flow(self._service, self._seed) as flow:
            self._wait_for_progress()
            for name, strike in faults:
                time.sleep(self.random.uniform(0, 0.7))
                started = time.monotonic()
                strike()
                self._wait_for_progress()
                print(f"{name}: over after {time.monotonic() - started:.1f} s", flush=True)
        # Forks share a seed for hashing. A new interpreter shows that no command rests on it.
        commands = check(self._service, flow.events, fork=False)
        for each in self._service.workers:
            assert "Traceback" not in each.log(), each.log()
        [worker] = self._workers
        assert worker.metric("rangecast_guarantee_violations_total") == 0
        print(
            f"seed {self._seed}: {len(faults)} faults, {len(flow.events):,} events, "
            f"{commands:,} commands, none lost, repeated, reordered or wrong"
        )

    def _new_spare(self):
        """Loading its code is most of a worker's start, so that is done while the drill goes on."""
        return launch_rigged(self._service, *_SHORT_TIMEOUTS, trap=STAND_BY)

    def _launch(self, trap="none"):
        worker, self._spare = self._spare, self._new_spare()
        worker.trap.write_text(trap)
        self._workers.append(worker)
        return worker

    def _take(self):
        return self._workers.pop(self.random.randrange(len(self._workers)))

    def _wait_for_progress(self):
        """Until what has been sent by now is committed, and on every partition something more."""
        goal = self._service.ends("events")

        def reached():
            for worker in self._workers:
                worker.check_running()
            done = self._service.group_offsets()
            return all(done.get(partition, 0) > end for partition, end in goal.items())

        wait_for(reached, "every partition to move on")

    def _spring(self, trap):
        [worker] = self._workers
        worker.trap.write_text(trap)
        wait_for(lambda: not worker.trap.exists(), f"the trap {trap!r}")

    def _kill_at(self, step):
        self._spring(f"kill {step}")
        assert self._take().wait() == -signal.SIGKILL
        self._launch()

    def _kill_twice(self):
        self._take().kill()
        self._launch(trap="kill in a restore")
        assert self._take().wait() == -signal.SIGKILL
        self._launch()

    def _terminate(self):
        assert self._take().stop() == 0
        self._launch()

    def _freeze(self, step):
        self._spring(f"freeze {step}")
        [frozen] = self._workers
        self._launch()
        self._wait_for_progress()
        frozen.process.send_signal(signal.SIGCONT)
        self._wait_until_shared()
        self._wait_for_progress()
        assert self._take().stop() == 0

    def _scale(self):
        self._launch()
        self._launch()
        self._wait_until_shared()
        while len(self._workers) > 1:
            self._wait_for_progress()
            assert self._take().stop() == 0

    def _wait_until_shared(self):
        def shared():
            shares = [worker.check_running() or worker.partitions() for worker in self._workers]
            held = sorted(partition for share in shares for partition in share)
            return all(shares) and held == [*range(self._service.partitions)]

        wait_for(shared, "every worker to have its share")

    def _partitions(self):
        topics = self._service.metadata().topics
        return {(name, n): each for name in topics for n, each in topics[name].partitions.items()}

    def _wait_until_in_sync(self):
        wait_for(lambda: all(len(p.isrs) == 3 for p in self._partitions().values()), "3 copies")

    def _lose(self, topic, partition=0):
        self._wait_until_in_sync()
        node = self._nodes[self._partitions()[topic, partition].leader]
        node.kill()
        self._wait_for_progress()
        node.start()

    def _lose_a_leader(self):
        topic = self._service.topic(self.random.choice(["events", "commands", "state"]))
        self._lose(topic, self.random.randrange(self._service.partitions))

    def _lose_all(self):
        self._wait_until_in_sync()
        for node in self._nodes.values():
            node.kill()
        for node in self._nodes.values():
            node.launch()
        for node in self._nodes.values():
            node.wait_until_ready()
