"""The ``rangecast`` command, with traps that spring at an exact step of a worker's work.

A test sets one by writing its name to the file that the variable ``TRAP`` names. It springs once,
and removes the file. The traps sit in aiokafka and the processor, so the service runs unchanged.
"""

import asyncio
import os
import signal
import time
from pathlib import Path

from tests.processes import RIGGED

STAND_BY = "stand by"
"""While this is its trap, a worker loads its code and does not start."""
COMMIT_STEPS = (
    "after AddPartitionsToTxn",
    "with commands written but no state",
    "with state written but no commands",
    "after TxnOffsetCommit",
    "before EndTxn",
    "after EndTxn",
)


def _is_set(name):
    try:
        return Path(os.environ["TRAP"]).read_text() == name
    except FileNotFoundError:
        return False


def _springs(name):
    if found := _is_set(name):
        os.unlink(os.environ["TRAP"])
    return found


def _reach(step):
    if _springs(f"kill {step}"):
        os.kill(os.getpid(), signal.SIGKILL)
    if _springs(f"freeze {step}"):
        os.kill(os.getpid(), signal.SIGSTOP)


def _rig():
    from aiokafka import AIOKafkaClient, errors

    from stream.network.network import Network

    send, apply = AIOKafkaClient.send, Network.apply

    async def rigged_send(client, node, request, **options):
        name = type(request).__name__.removesuffix("Request")
        _reach(f"before {name}")
        response = await (produce if name == "Produce" else send)(client, node, request, **options)
        _reach(f"after {name}")
        if name == "Fetch" and any(topic.endswith(".state") for topic, _ in response.topics):
            _reach("in a restore")
        if name == "EndTxn" and not response.error_code and _springs("deny a commit that happened"):
            response.error_code = errors.InvalidTxnState.errno
        return response

    async def produce(client, node, request, **options):
        for held, written in (("state", "commands"), ("commands", "state")):
            others = [each for each in request._topics if not each[0].endswith(held)]
            trap = f"kill with {written} written but no {held}"
            if others != request._topics and _springs(trap):
                request._topics = others
                if others:
                    await send(client, node, request, **options)
                await asyncio.sleep(0.3)  # Another broker may have the other topic.
                os.kill(os.getpid(), signal.SIGKILL)
        commands = next((each for each in request._topics if each[0].endswith("commands")), None)
        if commands and _springs("fail a delivery"):
            topic, [(partition, _), *_] = commands
            request._topics.remove(commands)
            response = await send(client, node, request, **options)
            response.topics.append((topic, [(partition, errors.UnknownError.errno, -1)]))
            return response
        return await send(client, node, request, **options)

    def rigged_apply(network, event, *limits):
        outcome, device = apply(network, event, *limits), getattr(event, "device", None)
        if device == "bug":
            raise ZeroDivisionError("a planted bug")
        # It spins, as a hard event would: sleeping would leave the interpreter to the others.
        while device == "slow" and _is_set("be slow"):
            until = time.monotonic() + 0.05
            while time.monotonic() < until:
                pass
        return outcome

    AIOKafkaClient.send, Network.apply = rigged_send, rigged_apply


def launch_rigged(service, *flags, trap=None):
    """A worker with ``trap``, the path of its trap file."""
    path = service.folder / f"{service.prefix}-trap-{len(service.workers)}"
    if trap is not None:
        path.write_text(trap)
    worker = service.launch_worker(*flags, program=RIGGED, environment={"TRAP": str(path)})
    worker.trap = path
    return worker


if __name__ == "__main__":
    from stream.algorithms.warm_up import warm_up
    from stream.cli import main

    _rig()
    warm_up()
    while _is_set(STAND_BY):
        time.sleep(0.05)
    main()
