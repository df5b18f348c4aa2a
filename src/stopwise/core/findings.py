"""What a user should know about a result, in one form for every part of the package."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from stopwise.core import checks

SEVERITIES = ("severe", "warning", "note")  # the gravest first
# The arguments that every rule has. A remedy that names another rule leaves them as they are.
_SHARED_ARGUMENTS = ("confidence", "promise", "half_width", "relative")


@dataclass(frozen=True)
class Finding:
    """One thing that the user should know about a result.

    Parameters
    ----------
    code : str
        The kind of finding, such as "skewed". Programs should test this, since messages may be reworded.
    severity : {"note", "warning", "severe"}
        A note needs no action. A warning says that the interval may cover less often than it claims, or that
        the target may never be met. A severe finding says that the interval cannot be trusted whatever its
        width, and makes the verdict "cannot tell".
    message : str
        What was found and what to do, in words.
    remedy : dict
        The arguments that mend it: those of the rule, which `rule.replace` takes, or those of the call. It is
        empty if no argument does.
    """

    code: str
    severity: str
    message: str
    remedy: dict[str, Any] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        checks.choice("severity", self.severity, SEVERITIES)
        object.__setattr__(self, "remedy", dict(self.remedy))  # so that no two findings share one

    def __str__(self) -> str:
        return self.message

    def to_dict(self) -> dict[str, Any]:
        """The four fields, in plain JSON types.

        Returns
        -------
        dict
        """
        remedy = {
            name: value.to_dict() if hasattr(value, "to_dict") else value
            for name, value in self.remedy.items()
        }
        return {"code": self.code, "severity": self.severity, "message": self.message, "remedy": remedy}


Findings: TypeAlias = tuple[Finding, ...]


def gravest_first(findings: Iterable[Finding]) -> Findings:
    """Findings of equal severity keep their order."""
    return tuple(sorted(findings, key=lambda finding: SEVERITIES.index(finding.severity)))


def with_severity(findings: Iterable[Finding], *severities: str) -> list[Finding]:
    return [finding for finding in findings if finding.severity in severities]


def doubt_of(findings: Iterable[Finding]) -> str | None:
    """The code of the first severe finding, which is why a result cannot be trusted."""
    return next((finding.code for finding in with_severity(findings, "severe")), None)


def spell(remedy: Mapping[str, Any]) -> str:
    """A remedy as a message gives it, such as "`discount`=3 and `calibrate`=True"."""
    words = []
    for name, value in remedy.items():
        if name == "rule":
            own = {key: item for key, item in value.changed().items() if key not in _SHARED_ARGUMENTS}
            words += [f"`rule`={value.name}", spell(own)]
        elif value is not None:  # None takes an argument away
            words.append(f"`{name}`={value!r}")
    spelt = " and ".join(filter(None, words))
    return f"{spelt} in place of this rule and its arguments" if "rule" in remedy else spelt
