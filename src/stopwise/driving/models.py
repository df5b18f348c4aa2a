"""The user's model: a function, a command, or a source of one long run."""

import hashlib
import json
import os
import shlex
import shutil
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from inspect import Parameter, signature
from typing import Any, NamedTuple

import numpy as np

from stopwise.core import checks
from stopwise.driving.interruption import with_time_limit
from stopwise.driving.outputs import parse
from stopwise.driving.processes import Supervisor

OVER_TIME = "averaged"  # the outcome of a run that gives its whole log
WINDOWS = os.name == "nt"
# The input that a model's parameter receives, by the parameter's name.
INPUTS = {"rng": "rng", "seed": "seed", "random_seed": "seed", "run": "run", "size": "size", "n": "size"}


class Call(NamedTuple):
    """One request to a model: the runs to make, their seed, and the time limit in `seconds`, if any."""

    runs: range
    seed: int
    seconds: float | None
    supervisor: Supervisor


def failure(error: Exception) -> str:
    """The part of a message that says how a model failed."""
    if isinstance(error, ChildProcessError):
        return f"failed: {error}"
    return f"failed: {type(error).__name__}: {error}"


class Argument(NamedTuple):
    """An argument of a model function. `input` is "rng", "seed", "run", "size", "scenario" or "chain"."""

    keyword: str | None  # None if it is passed by position
    input: str


@dataclass(frozen=True)
class Function:
    """A model that is a Python function, with the arguments that it is passed."""

    function: Callable[..., Any]
    arguments: tuple[Argument, ...]
    vectorized: bool
    scenario: object = None
    chain: int | None = None
    outcome: str = "output"

    @property
    def identity(self) -> str:
        if self.outcome != "output":
            return "timed" if self.outcome == "seconds" else self.outcome
        return "vectorized" if self.vectorized else "python"

    def __call__(self, call: Call) -> Any:
        inputs = {
            "seed": call.seed,
            "run": call.runs.start,
            "size": len(call.runs),
            "scenario": self.scenario,
            "chain": self.chain,
        }
        positional = []
        keywords = {}
        for keyword, name in self.arguments:
            value = np.random.default_rng(call.seed) if name == "rng" else inputs[name]
            if keyword is None:
                positional.append(value)
            else:
                keywords[keyword] = value
        if call.seconds is None:
            return self._outcome_of(positional, keywords)
        return with_time_limit(call.seconds, lambda: self._outcome_of(positional, keywords))

    def _outcome_of(self, positional: list[Any], keywords: dict[str, Any]) -> Any:
        started = time.perf_counter()
        output = self.function(*positional, **keywords)
        return {"seconds": time.perf_counter() - started} if self.outcome == "seconds" else output


def _as_function(function: Callable[..., Any], vectorized: bool | None, variant: dict[str, Any]) -> Function:
    inputs = INPUTS | {name: name for name in variant}
    arguments = _choose_arguments(_parameters(function), inputs, vectorized)
    takes_size = any(argument.input == "size" for argument in arguments)
    if vectorized and not takes_size:
        raise checks.bad("vectorized", True, "the model must then take (rng, size)")
    return Function(function, tuple(arguments), takes_size, **variant)


def _parameters(function: Callable[..., Any]) -> list[Parameter]:
    try:
        return list(signature(function).parameters.values())
    except (TypeError, ValueError):  # a built-in that hides its signature
        return [Parameter("rng", Parameter.POSITIONAL_ONLY)]


def _choose_arguments(
    parameters: list[Parameter], inputs: dict[str, str], vectorized: bool | None
) -> list[Argument]:
    """A parameter gets the input that its name asks for. Failing that, a required one gets a spare input."""
    claimed = {inputs[parameter.name] for parameter in parameters if parameter.name in inputs}
    arguments = []
    for parameter in parameters:
        if parameter.kind is Parameter.VAR_KEYWORD:
            continue
        name = _input_by_name(parameter, inputs, vectorized)
        if name is None and parameter.default is Parameter.empty:
            name = _spare_input(parameter, claimed, vectorized)
        if name is not None:
            claimed.add(name)
            by_position = parameter.kind in (Parameter.POSITIONAL_ONLY, Parameter.VAR_POSITIONAL)
            arguments.append(Argument(None if by_position else parameter.name, name))
    return arguments


def _input_by_name(parameter: Parameter, inputs: dict[str, str], vectorized: bool | None) -> str | None:
    """A `size` or `n` with a default may be the model's own setting, so it is filled in only on request."""
    name = inputs.get(parameter.name)
    if name != "size":
        return name
    if vectorized is None:
        vectorized = parameter.default is Parameter.empty
    return name if vectorized else None


def _spare_input(parameter: Parameter, claimed: set[str], vectorized: bool | None) -> str | None:
    """The generator, or else the size of a vectorized model, if no other parameter has claimed it."""
    if not claimed & {"rng", "seed"}:
        return "rng"
    if vectorized and "size" not in claimed:
        return "size"
    if parameter.kind is Parameter.VAR_POSITIONAL:
        return None
    raise ValueError(
        f"`model` needs {parameter.name!r}, but only rng, seed, run and size are filled in: give it a default"
    )


@dataclass(frozen=True)
class Command:
    """A program and its arguments, run without a shell."""

    words: tuple[str, ...]
    outcome: str = "output"
    vectorized = False

    @property
    def identity(self) -> str:
        described = self.words if self.outcome == "output" else {self.outcome: self.words}
        return hashlib.sha256(json.dumps(described).encode()).hexdigest()[:12]

    @property
    def repeatable(self) -> bool:
        """Whether the command is told its seed or its run, so that a run can be made again."""
        return any("{seed}" in word or "{run}" in word for word in self.words)

    def filled(self, run: int, seed: int) -> list[str]:
        return [word.replace("{seed}", str(seed)).replace("{run}", str(run)) for word in self.words]

    def __call__(self, call: Call) -> Any:
        words = self.filled(call.runs.start, call.seed)
        if self.outcome == "exit-code":
            return {
                "success": int(call.supervisor.run_for_exit(words, call.seconds, may_fail=True).code == 0)
            }
        if self.outcome == "seconds":
            return {"seconds": call.supervisor.run_for_exit(words, call.seconds, may_fail=False).seconds}
        output = call.supervisor.run(words, call.seconds, lambda text: parse(text) is not None)
        result = parse(output)
        if result is None:
            shown = repr(output.strip()[-80:]) if output.strip() else "nothing"
            raise ChildProcessError(
                f"the command printed {shown}; its last line must be a number or a JSON object"
            )
        return result


def split(command: str, *, windows: bool = WINDOWS) -> list[str]:
    """A command's words. On Windows a backslash is part of a path, and escapes nothing."""
    lexer = shlex.shlex(command, posix=True)
    lexer.whitespace_split = True
    lexer.commenters = ""
    if windows:
        lexer.escape = ""
        lexer.quotes = '"'
    try:
        return list(lexer)
    except ValueError as error:
        raise checks.bad(
            "model", command, f"{str(error).lower()}; give the command as a list of words"
        ) from None


def _as_command(model: Any, vectorized: bool | None, variant: dict[str, Any]) -> Command:
    words = model
    if isinstance(model, str):
        words = split(model)
    elif isinstance(model, os.PathLike):
        words = [model]
    if not isinstance(words, Sequence) or not words or vectorized:
        remedy = "give a function, or a command (not vectorized) such as ['./model', '{seed}']"
        raise checks.bad("model", model, remedy)
    for name, value in variant.items():
        words = [str(word).replace(f"{{{name}}}", str(value)) for word in words]
    command = Command(tuple(map(str, words)))
    if shutil.which(command.words[0]) is None:
        raise ValueError(
            f"cannot run {command.words[0]!r}: check that it exists and is executable (./name if it is here)"
        )
    return command


Model = Function | Command


def as_model(model: Any, vectorized: bool | None, **variant: Any) -> Model:
    """`variant` may be the `scenario` or the `chain` that the model is to be told of."""
    if callable(model):
        return _as_function(model, vectorized, variant)
    return _as_command(model, vectorized, variant)


def with_outcome(model: Model, outcome: str, time_weighted: bool | None) -> Model:
    """The model, made to give its exit code, its time, or the averages over time of its output."""
    if time_weighted:
        if model.vectorized or outcome != "output":
            remedy = "each call must then make one run, and give its times and values as its output"
            raise checks.bad("time_weighted", True, remedy)
        return replace(model, outcome=OVER_TIME)
    if isinstance(model, Function) and outcome == "exit-code":
        raise checks.bad("outcome", outcome, "only a command has an exit code; let a function return 0 or 1")
    if model.vectorized and outcome == "seconds":
        raise checks.bad("outcome", outcome, "a vectorized call is many runs; time a function that makes one")
    return replace(model, outcome=outcome)


def as_models(model: Any, vectorized: bool | None) -> dict[str | None, Model]:
    """The model of each scenario. If there are no scenarios, the one model has the key None."""
    if not isinstance(model, Mapping):
        return {None: as_model(model, vectorized)}
    models: dict[str | None, Model] = {
        str(scenario): as_model(definition, vectorized, scenario=scenario)
        for scenario, definition in model.items()
    }
    if len({each.vectorized for each in models.values()}) > 1:
        raise checks.bad(
            "model", list(models), "make all scenarios vectorized or none, or they cannot share seeds"
        )
    commands = [each for each in models.values() if isinstance(each, Command)]
    if len(commands) == len(models) and len(set(commands)) == 1:
        raise ValueError("the command is the same in every scenario: put {scenario} where it should differ")
    return models
