# SPDX-License-Identifier: GPL-3.0-or-later
"""Trials on the workers of a Dask scheduler."""

import itertools
import logging
import time
from collections.abc import Generator, Iterator
from typing import Any

from .trial import Failure, SweepTrial, Task, attempt

CONNECT_SECONDS = 10
# Tasks kept submitted for each thread, to cover the round trip to the scheduler.
QUEUED = 16
# How often the workers are counted, since they may come and go.
COUNT_SECONDS = 2.0
POLL_SECONDS = 0.005

_log = logging.getLogger(__name__)


def connect(address: str) -> Any:
    """A client of the scheduler at this address."""
    try:
        from distributed import Client
    except ImportError as error:
        raise ImportError(
            "a scheduler needs Dask: install the Python package 'distributed'"
        ) from error
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ConnectionError(f"scheduler: cannot reach Dask at {address}: {error}") from error


def run_on_cluster(
    tasks: Iterator[Task], client: Any
) -> Generator[SweepTrial | Failure, None, None]:
    """The outcomes as they finish. The scheduler gives a lost worker's tasks to the others."""
    pending: dict[Any, Task] = {}
    threads, counted = -1, -COUNT_SECONDS
    while True:
        if client.status != "running":
            raise ConnectionError("the Dask scheduler went away; the finished trials are kept")
        if time.monotonic() - counted >= COUNT_SECONDS:
            before, threads, counted = threads, sum(client.nthreads().values()), time.monotonic()
            if before and not threads:
                _log.warning("The Dask scheduler has no workers; waiting for one.")
        room = QUEUED * max(threads, 1) - len(pending)
        for task in itertools.islice(tasks, max(room, 0)):
            pending[client.submit(attempt, task, pure=False)] = task
        if not pending:
            return
        done = [future for future in pending if future.done()]
        if not done:
            time.sleep(POLL_SECONDS)
        for future in done:
            task = pending.pop(future)
            try:
                outcome = future.result()
            except Exception as error:
                if future.cancelled() or client.status != "running":
                    raise ConnectionError(
                        "the Dask scheduler went away; the finished trials are kept"
                    ) from error
                outcome = Failure(task, f"{type(error).__name__}: {error}")
            future.release()
            yield outcome
