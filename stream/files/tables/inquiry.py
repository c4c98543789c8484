"""Settles how a table is read, or asks. Every flag that it suggests was tried on the sample."""

from collections.abc import Mapping

from stream.files.items import Table, UnreadableFile
from stream.files.options import ReadOptions
from stream.files.tables.answers import Answer, Doubt, Question
from stream.files.tables.belief import Reread, check
from stream.files.tables.columns import ColumnChooser
from stream.files.tables.interpretation import Interpretation
from stream.files.tables.sample import Sample

_DEPTH = 2
"""An answer may lead to another question. This many more are followed."""
_SHOWN = 4


class Inquiry:
    def __init__(
        self, sample: Sample, table: Table, given: Mapping[str, str], options: ReadOptions
    ) -> None:
        self._sample, self._table, self._options = sample, table, options
        self._given = Answer(given, options.time_unit)

    def settle(self) -> Interpretation:
        try:
            return self._settled(self._given, self._given, _DEPTH)
        except Question as question:
            raise UnreadableFile(self.in_words(question.doubt)) from None

    def first_choice(self) -> Interpretation | None:
        """Before any check, and with the first column of each tie."""
        answer = self._given
        for _ in range(_DEPTH + 1):
            try:
                return self._chosen(answer)
            except Question as question:
                if not question.is_tie:
                    break
                answer = answer.then(question.doubt.answers[0])
        return None

    def in_words(self, doubt: Doubt) -> str:
        found: dict[str, Interpretation] = {}
        for depth in (0, _DEPTH):
            for answer in doubt.answers if len(found) < 2 else ():
                for whole, reading in self._outcomes(self._given.then(answer), depth):
                    found.setdefault(whole.flags(self._given), reading)
        found.pop("", None)
        if doubt.shows_results:
            calm = {flags: reading for flags, reading in found.items() if not reading.warnings}
            found = calm or found
        shown = [
            f"{flags} ({reading.result()})" if doubt.shows_results else flags
            for flags, reading in found.items()
        ][:_SHOWN]
        return (
            doubt.what + (f"{doubt.lead} {' or '.join(shown)}" if shown else "") + doubt.otherwise
        )

    def _chosen(self, answer: Answer) -> Interpretation:
        reading = Interpretation(self._sample, answer.time_unit or self._table.time_unit)
        ColumnChooser(reading, self._table.is_planar, self._options).choose(
            answer.columns, self._table.roles
        )
        return reading

    def _checked(self, answer: Answer, given: Answer) -> Interpretation:
        """``given`` is the part of the answer that counts as the user's own."""
        reading = self._chosen(answer)
        # A format that fixes the time holds a trace, unless the user chooses other columns.
        if not self._options.unchecked and ("time" not in self._table.roles or given.columns):
            try:
                check(reading, given)
            except Reread as reread:
                given = given.then(reread.answer)
                reading = self._settled(given, given, _DEPTH)
                (reading.warnings if reread.is_warning else reading.notes).append(reread.note)
        return reading

    def _settled(self, answer: Answer, given: Answer, depth: int) -> Interpretation:
        try:
            return self._checked(answer, given)
        except Question as question:
            if not question.is_tie or not depth:
                raise
            readings = []
            for each in question.doubt.answers:
                try:
                    readings.append(self._settled(answer.then(each), given, depth - 1))
                except Question as further:
                    if further.is_tie:
                        raise question from None
                except UnreadableFile:
                    pass
            readings = [reading for reading in readings if reading.is_usable()]
            if "time" in question.doubt.answers[0].columns:
                # Of two clocks, one that stands still while a device moves is the worse.
                fewest = min((reading.motion.clashes for reading in readings), default=0)
                readings = [reading for reading in readings if reading.motion.clashes == fewest]
            if readings and all(map(readings[0].is_like, readings[1:])):
                return readings[0]
            raise

    def _outcomes(self, answer: Answer, depth: int) -> list[tuple[Answer, Interpretation]]:
        """The answer if it works, or else it together with those to the question that follows."""
        try:
            reading = self._settled(answer, answer, _DEPTH)
        except Question as question:
            further = question.doubt.answers if depth else ()
            return [
                found for each in further for found in self._outcomes(answer.then(each), depth - 1)
            ]
        except UnreadableFile:
            return []
        return [(answer, reading)] if reading.is_usable() else []
