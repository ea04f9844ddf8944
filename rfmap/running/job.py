"""What every stage of a run is given: the survey, the cache, the workers and a progress bar."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from rfmap.progress import Progress, silent
from rfmap.running.cache import Cache, fingerprint
from rfmap.running.workers import Workers
from rfmap.survey.settings import Survey

Item = TypeVar("Item")
Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Job:
    """One run of one survey."""

    survey: Survey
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

    def _counted(self, task: str, answers: Iterator[Answer], total: int) -> Iterator[Answer]:
        self.progress(task, 0, total)
        for done, answer in enumerate(answers, 1):
            yield answer
            self.progress(task, done, total)
