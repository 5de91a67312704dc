"""Running pieces of work on several cores, in a way that can be cancelled."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import cache
from typing import TypeVar

from ...progress import Monitor

MAX_THREADS = 256
_WAKE_SECONDS = 0.05

Item = TypeVar("Item")


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(MAX_THREADS, thread_name_prefix="worthwhile")  # threads start only when needed


def for_each(work: Callable[[Item], object], items: Sequence[Item], threads: int, monitor: Monitor) -> None:
    """Call `work` on each item, in no fixed order. The calling thread takes its share."""
    remaining = iter(items)

    def drain() -> None:
        for item in remaining:
            monitor.check()
            work(item)

    helpers = [_pool().submit(drain) for _ in range(min(threads, len(items), MAX_THREADS) - 1)]
    try:
        drain()
    finally:
        for _ in remaining:  # after a failure, leave the others nothing more to start
            pass
        wait(helpers)
    for helper in helpers:
        helper.result()


def in_background(work: Callable[[], Item]) -> Future[Item]:
    return _pool().submit(work)


def awaited(future: Future[Item], monitor: Monitor) -> Item:
    """Wait for work that cannot itself be interrupted. On cancellation it is left to finish unwatched."""
    while not (future.done() or wait([future], _WAKE_SECONDS).done):
        monitor.check()
    return future.result()


def abandonable(work: Callable[[], Item], monitor: Monitor) -> Item:
    return awaited(in_background(work), monitor)
