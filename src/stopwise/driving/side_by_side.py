"""Advance several chains in rounds, so that the rule sees equally many values of each."""

import time
from collections.abc import Sequence

import numpy as np

from stopwise.core import text
from stopwise.core.errors import warn
from stopwise.driving.chain import Chain
from stopwise.driving.outputs import Observations
from stopwise.driving.thread_guard import OWN_GENERATOR
from stopwise.rules.schedule import check_from
from stopwise.simulation.seed_watch import SeedWatch
from stopwise.simulation.workers import Pool, Task

LONGEST_ROUND = 4096  # values of each chain. It is a judgement, which keeps the progress display moving.


class SideBySide:
    """A round ends at the rule's next possible check, so no chain is drawn on for longer than is needed.

    `watch` notices a model that seeds a generator which its chains share. They then take turns, since the
    order of their draws would otherwise change from one study to the next. Without a `watch` they always do.
    """

    def __init__(self, chains: Sequence[Chain], pool: Pool, watch: SeedWatch | None, deadline: float) -> None:
        self._chains = chains
        self._pool = pool
        self._watch = watch
        self._deadline = deadline
        self._passed_on = 0  # the values of each chain
        self._waiting: list[list[Observations]] = [[] for _ in chains]
        self._stopped = False

    def next_values(self) -> Observations | None:
        """The next values, with a column for each chain. None if one has ended, or if the time is up."""
        goal = min(check_from(self._passed_on + 1), self._passed_on + LONGEST_ROUND)
        self._advance_all(goal)
        count = min(chain.count for chain in self._chains) - self._passed_on
        if not count:
            return None
        self._passed_on += count
        blocks = [self._take(place, count) for place in range(len(self._chains))]
        return {name: np.stack([block[name] for block in blocks], axis=1) for name in blocks[0]}

    def _advance_all(self, goal: int) -> None:
        places = range(len(self._chains))
        self._stop_using_workers_if_seeded()
        if self._watch is None or not self._passed_on:  # A model seeds in the first round, if at all.
            for place in places:
                self._advance(place, goal)
            return
        tasks = [Task(self._pool, self._advance, (place, goal)) for place in places]
        try:
            for task in tasks:
                task.result()
        except BaseException:
            self._stopped = True
            raise

    def _stop_using_workers_if_seeded(self) -> None:
        if self._watch and (generator := self._watch.seeded()):
            self._watch = None
            warn(
                f"the model seeds {text.verbatim(generator)}, which all chains share, so they take turns and "
                f"`workers` has no effect; {OWN_GENERATOR}"
            )

    def _advance(self, place: int, goal: int) -> None:
        chain = self._chains[place]
        while chain.count < goal and not self._stopped and time.time() < self._deadline:
            values = chain.next_values()
            if values is None:
                return
            self._waiting[place].append({name: rows.copy() for name, rows in values.items()})

    def _take(self, place: int, count: int) -> Observations:
        """The first of the values that are waiting. They were copied, since a model may reuse its arrays."""
        waiting = self._waiting[place]
        values = {name: np.concatenate([block[name] for block in waiting]) for name in waiting[0]}
        self._waiting[place] = [{name: rows[count:] for name, rows in values.items()}]
        return {name: rows[:count] for name, rows in values.items()}
