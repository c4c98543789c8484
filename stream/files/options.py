"""What a user can say about a file besides its name."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class ReadOptions:
    """Each field is the flag of its name; None where the flag was not given."""

    columns: str | None = None
    network: str = "default"
    """The network of a table that has no column for it."""

    space: str | None = None
    circumference: float | None = None
    source: str | None = None
    source_at: str | None = None

    alpha: float | None = None
    algorithm: str | None = None
    epsilon: float | None = None
    max_changes: int | None = None
    step_db: float | None = None

    def layout(self) -> dict[str, object]:
        """The given flags that say where a network lies."""
        return self._given("space", "circumference", "source", "source_at")

    def tuning(self) -> dict[str, object]:
        """The given flags that say how its ranges are chosen, as fields of ``configure``."""
        return self._given("alpha", "algorithm", "epsilon", "max_changes", "step_db")

    def _given(self, *names: str) -> dict[str, object]:
        return {name: value for name in names if (value := getattr(self, name)) is not None}
