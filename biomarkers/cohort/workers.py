"""Running jobs on this machine's cores or on a Dask cluster."""

import threading
import warnings
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import joblib
from threadpoolctl import threadpool_limits

from bci.errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")
# Takes a title; what it yields is called with the share that is done.
Progress = Callable[[str], AbstractContextManager[Callable[[float], None]]]
CONNECT_S = 10.0
_TURN = threading.RLock()
_DIED = "A worker died, most likely for lack of memory. Finished files are cached."


def no_progress(title: str) -> AbstractContextManager[Callable[[float], None]]:
    return nullcontext(lambda share: None)


def _on_one_thread(job: Callable[[Item], Result], item: Item) -> Result:
    """Threads reorder sums, and ICA makes much of that: results would depend on --jobs.

    A Dask worker's threads also take turns, since torch and liblinear seed one generator for the
    whole process.
    """
    with _TURN, threadpool_limits(1):
        return job(item)


@dataclass(frozen=True)
class Workers:
    jobs: int = 1  # 0 takes every core
    scheduler: str | None = None
    progress: Progress = no_progress

    def map(self, title: str, job: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        """The results, in the order of the items."""
        results = []
        run = self._on_cluster if self.scheduler else self._here
        job = partial(_on_one_thread, job)
        with self.progress(title) as advance, closing(run(job, items)) as finished:
            for result in finished:
                results.append(result)
                advance(len(results) / len(items))
        return results

    def _here(
        self, job: Callable[[Item], Result], items: Sequence[Item]
    ) -> Generator[Result, None, None]:
        jobs = max(1, min(self.jobs or joblib.cpu_count(), len(items)))
        # joblib takes a worker's import of torch for a leak, and replaces it. No job is lost.
        warnings.filterwarnings("ignore", "A worker stopped while some jobs")
        try:
            yield from joblib.Parallel(jobs, return_as="generator")(map(joblib.delayed(job), items))
        except BrokenExecutor as error:
            raise InputError(f"{_DIED} Run again with fewer --jobs.") from error

    def _on_cluster(
        self, job: Callable[[Item], Result], items: Sequence[Item]
    ) -> Generator[Result, None, None]:
        from distributed import Client, KilledWorker

        try:
            client = Client(self.scheduler, timeout=CONNECT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at {self.scheduler}. Check the address "
                "(tcp://HOST:PORT), or leave --scheduler out to work on this machine."
            ) from error
        with client:
            try:
                client.wait_for_workers(1, timeout=6 * CONNECT_S)
            except TimeoutError as error:
                raise InputError(
                    f"The scheduler at {self.scheduler} has no workers. Start some, and run again."
                ) from error
            try:
                yield from (future.result() for future in client.map(job, list(items), pure=False))
            except KilledWorker as error:
                raise InputError(f"{_DIED} Give the workers more, and run again.") from error
