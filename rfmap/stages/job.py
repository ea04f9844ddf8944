"""What every stage of a run is given: the survey, the cache, the workers and a progress bar."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from rfmap.export.cache import Cache
from rfmap.progress import Progress, silent
from rfmap.stages.workers import Workers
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
        self.progress(task, 0, len(items))
        for done, answer in enumerate(self.workers.map(function, items), 1):
            yield answer
            self.progress(task, done, len(items))
