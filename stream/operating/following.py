"""What ``tail`` does."""

import asyncio
import time
from contextlib import AsyncExitStack, aclosing

import msgspec

from stream.kafka.settings import ConnectionSettings
from stream.kafka.subscriber import as_json, subscribe
from stream.kafka.topics import Topics
from stream.operating import history
from stream.operating.cluster import open_cluster
from stream.operating.history import Causes, Selection
from stream.operating.times import timestamp
from stream.terminal.errors import say
from stream.terminal.output import write, write_lines

_COMMIT_SECONDS = 2.0
"""A record is committed within about this long after its time."""


class Tail(msgspec.Struct, kw_only=True):
    settings: ConnectionSettings
    selection: Selection
    dead_letters: bool
    from_beginning: bool
    follow: bool
    count: int | None
    times: bool
    explain: bool
    as_csv: bool

    async def run(self) -> None:
        until = self.selection.until
        if self.follow and until is not None:
            # Waiting first, and then reading to the end, cannot cut a long backlog short.
            if (left := until + _COMMIT_SECONDS - time.time()) > _COMMIT_SECONDS:
                say(f"waiting until {timestamp(until)}")
            await asyncio.sleep(left)
        await self._print(self.follow and until is None)

    async def _print(self, follow: bool) -> None:
        topics, since, left = Topics.of(self.settings.prefix), self.selection.since, self.count
        topic = topics.dead_letters if self.dead_letters else topics.commands
        columns = history.DEAD_LETTER_COLUMNS if self.dead_letters else history.COMMAND_COLUMNS
        columns += ("caused_by",) * self.explain
        since_ms = None if since is None else round(1000 * since)
        feed = subscribe(self.settings, topic, self.from_beginning, follow, say, since_ms)
        causes, has_told = None, False
        async with aclosing(feed), AsyncExitStack() as stack:
            if self.as_csv:
                write(history.csv_header(columns))
            async for records in feed:
                wanted = self.selection.of(records)[:left]
                values = [as_json(each) if self.dead_letters else each.value for each in wanted]
                rows = [*map(history.with_time, wanted, values)] if self.times else []
                for row in rows if self.explain else ():
                    if causes is None:  # By now the topics are there.
                        opening = open_cluster(self.settings, topics.events)
                        causes = Causes(await stack.enter_async_context(opening))
                    row["caused_by"] = await causes.of(row)
                    if row["caused_by"] is None and not has_told:
                        say(
                            f"{topics.events} no longer has some events, so caused_by is null there"
                        )
                        has_told = True
                if self.as_csv:
                    write(history.csv_rows(columns, rows))
                elif self.times:
                    write_lines(map(msgspec.json.encode, rows))
                else:
                    write_lines(value or b"null" for value in values)
                if left is not None and not (left := left - len(wanted)):
                    return
