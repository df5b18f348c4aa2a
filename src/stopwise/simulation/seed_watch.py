"""Notice when a model seeds a generator that its threads share.

Merely drawing from a shared generator does no harm, since each thread gets numbers that no other gets.
Seeding it does harm, because that restarts the stream under the other threads.
"""

import random
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stopwise.core.arrays import Array
from stopwise.simulation.shared_generators import AnyGenerator, generators_of, global_generators

STATE_WORDS = 624  # the Mersenne Twister makes this many 32-bit words at a time, and they are its whole state
MAX_WORDS_PER_SECOND = 1e9  # about three times what one core can draw
MAX_WORDS = 2**30  # a judgement: replaying these takes a few seconds


class TwisterState(NamedTuple):
    """The state of a Mersenne Twister: its latest words, and how many of them have been used."""

    key: Sequence[int] | Array
    position: int


class SeedWatch:
    """Watches the two global generators, and those that the `models` can reach. It is not thread-safe.

    Once a generator has been seeded or replaced, `seeded` gives its name from then on.
    """

    def __init__(self, models: Sequence[object]) -> None:
        self._models = list({id(model): model for model in models}.values())
        self._seeded: str | None = None
        self._looked_at = time.monotonic()
        self._generators = self._find()
        self._states = {name: _state(generator) for name, generator in self._generators.items()}

    def _find(self) -> dict[str, AnyGenerator]:
        generators = global_generators()
        for number, model in enumerate(self._models, 1):
            whose = f" of model {number}" if len(self._models) > 1 else ""
            generators |= {
                f"the generator {path}{whose}": each for path, each in generators_of(model).items()
            }
        return generators

    def seeded(self) -> str | None:
        self._seeded = self._seeded or self._seeded_since_the_last_look()
        return self._seeded

    def _seeded_since_the_last_look(self) -> str | None:
        started = time.monotonic()
        generators = self._find()
        states = {name: _state(generator) for name, generator in generators.items()}
        most_words = min((time.monotonic() - self._looked_at) * MAX_WORDS_PER_SECOND, MAX_WORDS)
        for name, generator in generators.items():
            if name not in self._generators:
                is_new = not any(generator is known for known in self._generators.values())
                if is_new and "[" not in name:  # a new item of a list is only a finished run's own
                    return name
            elif generator is not self._generators[name] or not _follows(
                states[name], self._states[name], most_words
            ):
                return name
        self._generators, self._states, self._looked_at = generators, states, started
        return None


def _state(generator: AnyGenerator) -> TwisterState | None:
    """None unless it is a Mersenne Twister. NumPy's newer generators have no method that seeds them again."""
    if isinstance(generator, np.random.RandomState):
        bits = generator._bit_generator
        if isinstance(bits, np.random.MT19937):
            with bits.lock:  # another thread may be drawing
                state = bits.state["state"]
            return TwisterState(state["key"], state["pos"])
    elif isinstance(generator, random.Random) and not isinstance(generator, random.SystemRandom):
        words = random.Random.getstate(generator)[1]
        return TwisterState(words[:-1], words[-1])
    return None


def _follows(later: TwisterState | None, earlier: TwisterState | None, most_words: float) -> bool:
    """Whether at most this many draws lead from one state to the other. If not, the generator was seeded."""
    if later is None or earlier is None:
        return later is earlier
    if list(later.key[:3]) == list(earlier.key[:3]):  # three words are enough to tell two keys apart
        return later.position >= earlier.position
    sought = _twister(later.key, 0).random_raw(2)  # two words, which match by chance once in 2⁶⁴
    replay = _twister(earlier.key, STATE_WORDS)
    keys = 1
    while most_words > 0:
        openings = replay.random_raw((keys, STATE_WORDS))[:, :2]
        if (openings == sought).all(axis=1).any():
            return True
        most_words -= keys * STATE_WORDS
        keys = min(2 * keys, 1024)
    return False


def _twister(key: Sequence[int] | Array, position: int) -> np.random.MT19937:
    twister = np.random.MT19937(0)
    twister.state = {"bit_generator": "MT19937", "state": {"key": np.array(key, np.uint32), "pos": position}}
    return twister
