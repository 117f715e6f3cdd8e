"""Takes one or more plain sweeps to their end, with one set of workers and one progress bar."""

import time
from collections.abc import Iterator, Sequence
from contextlib import closing
from itertools import chain

from tqdm import tqdm

from .folder import Record
from .kept import Arrays
from .request import Request
from .runners import run_in_order
from .simulation import Outcome
from .sums import Sums
from .tasks import Task, draws_of, draws_per_task, make_tasks, task_count

SAVE_SECONDS = 0.5


class Progress:
    """A plain sweep's sums so far. With a record, it starts from that and saves to it."""

    def __init__(self, request: Request, record: Record | None, keep: bool) -> None:
        self.request = request
        self.settings = settings = request.settings
        self.record = record
        self._done, self.sums = record.resume() if record else (0, Sums.zero(settings))
        self.arrays = Arrays.empty(settings) if keep else None
        # A folder holds no arrays, so finished tasks must run again to give them.
        self.remaining = range(0 if keep else self._done, task_count(settings))
        self._saved, self._saved_at = self._done, 0.0

    @property
    def skipped_draws(self) -> int:
        return min(self.remaining.start * draws_per_task(self.settings), self.settings.draws)

    def tasks(self) -> Iterator[Task]:
        keep = self.arrays is not None
        return make_tasks(self.settings, self.request.pool, self.remaining.start, keep)

    def add(self, number: int, outcome: Outcome) -> None:
        if self.arrays and outcome.arrays:
            self.arrays.fill(draws_of(self.settings, number), outcome.arrays)
        if number == self._done:
            self._done, self.sums = number + 1, self.sums.plus(outcome.sums)
        if time.monotonic() - self._saved_at > SAVE_SECONDS:
            self.save()

    def save(self) -> None:
        if self.record and self._done > self._saved:
            self.record.save(self._done, self.sums)
            self._saved, self._saved_at = self._done, time.monotonic()


def finish(sweeps: Sequence[Progress], jobs: int, dask: str | None, shows_bar: bool) -> None:
    """Add up the remaining tasks. A fixed order keeps the rounding the same in every run."""
    if not any(sweep.remaining for sweep in sweeps):
        return
    outcomes = run_in_order(chain.from_iterable(sweep.tasks() for sweep in sweeps), jobs, dask)
    bar = tqdm(
        total=sum(sweep.settings.draws for sweep in sweeps),
        initial=sum(sweep.skipped_draws for sweep in sweeps),
        unit="draw",
        leave=False,
        disable=None if shows_bar else True,
    )
    with closing(outcomes), bar:
        for sweep in sweeps:
            try:
                for number in sweep.remaining:
                    sweep.add(number, next(outcomes))
                    bar.update(len(draws_of(sweep.settings, number)))
            finally:
                sweep.save()
