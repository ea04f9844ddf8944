"""Publish in a child process that is killed at its 1st, 2nd, ... step, until one gets through.

Usage: killed_publisher.py OLD NEW WORK MODE. Each child starts on a copy of the output folder OLD,
called WORK/<step>, and publishes the files in NEW. A step is any call that opens, makes, links,
renames or removes a file. MODE is "plain", "held" (the GeoPackage is open) or "no links".
"""

import os
import shutil
import signal
import sqlite3
import sys
from itertools import count
from pathlib import Path

from rfmap.export.publishing.publish import publishing

STEPS = {"open", "sqlite3.connect"} | {
    f"os.{call}" for call in ("mkdir", "link", "symlink", "rename", "remove", "rmdir")
}


def publish_until(last_step, new, out, mode):
    steps = count()

    def watch(event, _):
        if mode == "no links" and event in ("os.link", "os.symlink"):
            raise PermissionError
        if event in STEPS and next(steps) == last_step:
            os.kill(os.getpid(), signal.SIGKILL)

    if mode == "held":
        holder = sqlite3.connect(out / "site.gpkg")
        holder.execute("PRAGMA journal_mode = WAL")
        holder.execute("SELECT * FROM rfmap_info").fetchall()
    with publishing(out) as folder:
        shutil.copytree(new, folder, dirs_exist_ok=True)
        sys.addaudithook(watch)


def main(old, new, work, mode):
    for step in count():
        out = Path(shutil.copytree(old, Path(work, str(step))))
        if (child := os.fork()) == 0:
            publish_until(step, new, out, mode)
            os._exit(0)
        if (status := os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])) != -signal.SIGKILL:
            sys.exit(status)


if __name__ == "__main__":
    main(*sys.argv[1:])
