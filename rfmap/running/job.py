"""A whole run. Only the functions that call the steps in turn are given one."""

from dataclasses import dataclass, field

from rfmap.progress import Progress, silent
from rfmap.running.cache import Cache
from rfmap.running.runner import Runner
from rfmap.running.workers import Workers
from rfmap.survey.settings import Survey


@dataclass(frozen=True)
class Job:
    """One run of one survey."""

    survey: Survey
    cache: Cache = field(default_factory=lambda: Cache(None))
    workers: Workers = field(default_factory=Workers)
    progress: Progress = silent

    @property
    def runner(self) -> Runner:
        """What a step is given, beside its own settings and inputs."""
        return Runner(self.cache, self.workers, self.progress)

    # Programs written for the first release call these on the job.
    map = property(lambda job: job.runner.map)
    map_kept = property(lambda job: job.runner.map_kept)
