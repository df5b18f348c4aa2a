"""What the results of `run` and `analyze` both offer after a decision."""

from stopwise.assessment.answers import Answer, all_passed
from stopwise.assessment.selection import Choice
from stopwise.core.result import Result


class AnsweredResult(Result):
    """A subclass gives its `_answers` against limits, and its `_choice` if it selected a scenario."""

    _choice: Choice | None

    @property
    def _answers(self) -> list[Answer]:
        raise NotImplementedError

    @property
    def passed(self) -> bool | None:
        return all_passed(self._answers)

    @property
    def best(self) -> str | None:
        return self._choice.best if self._choice else None

    @property
    def dropped(self) -> dict[str, int]:
        return self._choice.dropped if self._choice else {}
