"""The one exception that bad input raises."""

from collections.abc import Iterable


class InputError(ValueError):
    """Input that cannot be used. `source` names it, and each of `problems` gives a culprit and a remedy."""

    def __init__(self, source: str, problems: Iterable[str]) -> None:
        self.source = source
        self.problems = tuple(problems)
        super().__init__(source, self.problems)

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return f"{self.source}: {self.problems[0]}"
        listing = "".join(f"\n  - {problem}" for problem in self.problems)
        return f"{self.source} has {len(self.problems)} problems:{listing}"
