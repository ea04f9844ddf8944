"""Progress, warnings and errors, all on standard error."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from rfmap.progress import Progress


@contextmanager
def show_warnings() -> Iterator[None]:
    """Print each of the library's warnings once."""
    shown: set[str] = set()

    class Printer(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if (message := record.getMessage()) not in shown:
                shown.add(message)
                print(f"warning: {message}", file=sys.stderr, flush=True)

    log, printer = logging.getLogger("rfmap"), Printer(logging.WARNING)
    log.addHandler(printer)
    try:
        yield
    finally:
        log.removeHandler(printer)


@contextmanager
def show_progress() -> Iterator[Progress]:
    """Bars on a terminal. Elsewhere a line at each tenth of a task: ``progress: 30% Kriging``."""
    if not sys.stderr.isatty():
        yield _progress_lines()
        return

    from rich import progress as bars
    from rich.console import Console

    label = bars.TextColumn("{task.description}", markup=False)
    columns = (label, bars.BarColumn(), bars.TaskProgressColumn(), bars.TimeElapsedColumn())
    with bars.Progress(*columns, console=Console(stderr=True)) as display:
        tasks: dict[str, bars.TaskID] = {}

        def update(task: str, done: int, total: int) -> None:
            if task not in tasks:
                tasks[task] = display.add_task(task)
            display.update(tasks[task], completed=done, total=total)

        yield update


def _progress_lines() -> Progress:
    last: dict[str, int] = {}

    def update(task: str, done: int, total: int) -> None:
        tenths = 10 * done // total if total else 10
        if last.get(task) != tenths:
            last[task] = tenths
            print(f"progress: {10 * tenths}% {task}", file=sys.stderr, flush=True)

    return update
