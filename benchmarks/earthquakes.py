"""Earthquakes: a whole run and `rfmap init`, beside the `rf` package and an earlier release.

python -m benchmarks.earthquakes [FOLDER OF THE EARLIER RELEASE]

The twelve nodes of the Qaidam line are copied to seven lines: 2,478 records at 84 stations.
"""

import struct
import sys
import tempfile
import zipfile
from pathlib import Path

from benchmarks.accuracy.lags import DATA
from benchmarks.measuring import Row
from benchmarks.processor_time import processor_cost

LINES = 7
WITH_RF = """
import glob, sys, rf
stream = rf.read_rf(sys.argv[1] + "/*.sac")
rf.rfstats(stream, dist_range=(0, 180))
stream.filter("bandpass", freqmin=0.1, freqmax=2).trim2(-25, 75, "onset")
stream.sort(["station", "event_time", "channel"])
stream.rf(rotate="NE->RT", deconvolve="waterlevel").moveout().stack()
"""


def write_records(folder):
    (records := folder / "records").mkdir()
    with zipfile.ZipFile(DATA / "qaidam.zip") as archive:
        for name in filter(lambda name: name.endswith(".sac"), archive.namelist()):
            content = bytearray(archive.read(name))
            order = "<" if content[304] == 6 else ">"
            (longitude,) = struct.unpack_from(f"{order}f", content, 128)
            for line in range(LINES):
                struct.pack_into(f"{order}f", content, 128, longitude + 0.05 * line)
                content[440] = ord("A") + line
                (records / f"{line}.{Path(name).name}").write_bytes(content)
    (survey := folder / "survey.toml").write_text(
        'name = "q"\ncrs = "EPSG:4326"\n[[vintage]]\nname = "all"\nfiles = "records/*.sac"\n'
    )
    return survey


def compare(folder, earlier=None):
    survey = write_records(folder)

    def costs(name, source=None):
        draft = folder / f"{name}.toml"
        run = processor_cost("-m", "rfmap", "run", survey, "--out", folder / name, source=source)
        init = "-m", "rfmap", "init", folder / "records" / "*.sac", "--out", draft
        return run.seconds, processor_cost(*init, source=source).seconds

    def row(work, ours, name, theirs):
        return Row(
            work, f"{ours:.1f} s", f"{name}: {theirs:.1f} s", f"{ours / theirs:.2f} × the time"
        )

    run, init = costs("ours")
    peer = processor_cost("-c", WITH_RF, folder / "records").seconds
    yield row("Whole run on 2,478 records", run, "`rf`, to stacks only", peer)
    if earlier:
        old_run, old_init = costs("earlier", earlier)
        yield row("Whole run on 2,478 records", run, "earlier release, no profiles", old_run)
        yield row("`rfmap init`", init, "earlier release", old_init)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for line in compare(Path(scratch), *map(Path, sys.argv[1:2])):
            print(line, flush=True)
