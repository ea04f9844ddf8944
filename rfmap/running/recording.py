"""Keep the text of warnings, for the cache and the run's record, without hiding them."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

_LOG = logging.getLogger("rfmap")


@contextmanager
def recorded_warnings(thread: int | None = None) -> Iterator[list[str]]:
    """Collect the text of rfmap's warnings, from all threads or from one."""
    _LOG.addHandler(recorder := _Recorder(thread))
    try:
        yield recorder.messages
    finally:
        _LOG.removeHandler(recorder)


class _Recorder(logging.Handler):
    def __init__(self, thread: int | None) -> None:
        super().__init__(logging.WARNING)
        self.messages: list[str] = []
        self._thread = thread

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if logging.lastResort and self._stands_in() and message not in self.messages:
            logging.lastResort.handle(record)
        if self._thread in (None, record.thread):
            self.messages.append(message)

    def _stands_in(self) -> bool:
        """Python prints a warning only if it has no handler at all, as in a notebook."""
        handlers = _LOG.handlers + (logging.root.handlers if _LOG.propagate else [])
        return handlers[:1] == [self] and all(isinstance(one, _Recorder) for one in handlers)
