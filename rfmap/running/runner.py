"""Carry out a step's tasks: on the workers, through the cache, and with a progress bar."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from rfmap.progress import Progress, silent
from rfmap.running.cache import Cache, fingerprint
from rfmap.running.workers import Workers

Item = TypeVar("Item")
Answer = TypeVar("Answer")
Total = TypeVar("Total")

_CHECKPOINT_SECONDS = 5.0
_CHECKPOINT_SHARE = 0.03
"""Of the time that may go on saving progress."""


@dataclass(frozen=True)
class Runner:
    """By default it keeps nothing, shows nothing and works in the caller's thread."""

    cache: Cache = field(default_factory=lambda: Cache(None))
    workers: Workers = field(default_factory=Workers)
    progress: Progress = silent

    def map(
        self, task: str, function: Callable[[Item], Answer], items: Sequence[Item]
    ) -> Iterator[Answer]:
        """Apply ``function`` on the workers, and yield its answers in the order of ``items``.

        On a cluster, the function and the items are pickled.
        """
        return self._counted(task, self.workers.map(function, items), len(items))

    def map_kept(
        self,
        task: str,
        stage: str,
        function: Callable[[Item], Answer],
        keys: Sequence[object],
        item: Callable[[int], Item],
    ) -> list[Answer]:
        """An answer for each key: from the cache, or else ``function(item(index))``.

        Items are made only as the workers need them, and once for keys that are equal.
        """
        digests = [fingerprint(key) for key in keys]
        distinct = {digest: index for index, digest in enumerate(digests)}
        kept = {digest: self.cache.load(stage, digest) for digest in distinct}
        if missing := [digest for digest, answer in kept.items() if answer is None]:
            answers = self.workers.map(function, (item(distinct[digest]) for digest in missing))
            for digest, answer in zip(
                missing, self._counted(task, answers, len(missing)), strict=True
            ):
                self.cache.store(stage, digest, answer)
                kept[digest] = answer
        return [kept[digest] for digest in digests]

    def fold(
        self,
        task: str,
        stage: str,
        key: str,
        function: Callable[[Item], Answer],
        items: Callable[[], Sequence[Item]],
        start: Callable[[], Total],
        add: Callable[[Total, Answer], None],
    ) -> Total:
        """Add every item's answer to a total, in place. It is kept as it grows, to resume from."""

        def total() -> Total:
            done, so_far = self.cache.load(f"{stage}-progress", key) or (0, start())
            due = time.monotonic() + _CHECKPOINT_SECONDS
            for count, answer in enumerate(self.map(task, function, items()[done:]), done + 1):
                add(so_far, answer)
                if (now := time.monotonic()) >= due:
                    self.cache.store(f"{stage}-progress", key, (count, so_far))
                    cost = time.monotonic() - now
                    due = now + max(_CHECKPOINT_SECONDS, cost / _CHECKPOINT_SHARE)
            self.cache.forget(f"{stage}-progress", key)
            return so_far

        return self.cache.remember(stage, key, total)

    def _counted(self, task: str, answers: Iterator[Answer], total: int) -> Iterator[Answer]:
        self.progress(task, 0, total)
        for done, answer in enumerate(answers, 1):
            yield answer
            self.progress(task, done, total)
