import asyncio
import threading
from contextlib import closing
from functools import partial

import pytest

from stream.monitoring.metrics.health import Health
from stream.service.turns import Turns


def with_turns(test, **options):
    async def main():
        with closing(Turns(4, Health(), **options)) as turns:
            async with asyncio.timeout(60):
                return await test(turns)

    return asyncio.run(main())


def test_computations_run_in_order_and_each_gets_its_own_result_or_error():
    order = []

    def work(number):
        order.append(number)
        return 6 // number

    async def test(turns):
        runs = [turns.run("step", partial(work, number)) for number in (1, 0, 2, 3)]
        return await asyncio.gather(*runs, return_exceptions=True)

    first, error, *rest = with_turns(test, turn_seconds=60)
    assert (first, type(error), rest, order) == (6, ZeroDivisionError, [3, 2], [1, 0, 2, 3])


def test_one_that_overruns_holds_up_neither_those_before_it_nor_those_after():
    release = threading.Event()

    async def test(turns):
        before, slow, after = (
            asyncio.create_task(turns.run("step", work))
            for work in (lambda: "before", partial(release.wait, 60), lambda: "after")
        )
        assert (await before, await after, slow.done()) == ("before", "after", False)
        release.set()
        assert await slow

    with_turns(test)


def test_one_that_is_cancelled_while_it_waits_never_runs():
    release, ran = threading.Event(), []

    async def test(turns):
        slow = asyncio.create_task(turns.run("step", partial(release.wait, 60)))
        unwanted = asyncio.create_task(turns.run("step", partial(ran.append, "unwanted")))
        await asyncio.sleep(0)
        unwanted.cancel()
        release.set()
        await turns.run("step", partial(ran.append, "wanted"))
        assert await slow
        with pytest.raises(asyncio.CancelledError):
            await unwanted

    with_turns(test, turn_seconds=60)
    assert ran == ["wanted"]
