"""One small survey, and a writer that can deliver it in any dialect of SEG-Y.

The writer shares no code with rfmap's readers: it follows the byte tables of the standard.
"""

import struct
import tempfile
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import segyio

from rfmap.synthetic.build import build_survey
from rfmap.synthetic.recipe import Recipe

SHORT_FIELDS = {29, 31, 33, 35, 69, 71, *range(89, 181, 2), 215}
SAMPLE_TYPES = {2: "i4", 3: "i2", 5: "f4", 6: "f8", 8: "i1", 9: "i8", 11: "u2"}
FIELDS = (9, 13, 17, 29, 37, 41, 45, 69, 71, 73, 77, 81, 85, 89, 117, 233)


@dataclass(frozen=True, repr=False)
class Delivery:
    """Traces, the way to write them, and the settings that go with them."""

    head: pd.DataFrame
    """Trace headers, in columns named by first byte."""
    samples: np.ndarray
    order: str = ">"
    format: int = 5
    binary: dict = field(default_factory=dict)
    """Fields of the binary header: first byte to a value, or to a struct code and a value."""
    text: str = "C 1 A SMALL 3C SURVEY"
    codec: str = "cp037"
    extended_texts: tuple = ()
    extension: dict | None = None
    """Doubles of an extended trace header, by first byte."""
    lengths: np.ndarray | None = None
    su: bool = False
    cut_bytes: int = 0
    split_by: int | None = None
    """Write one file for each value of this field."""
    crs: str = "EPSG:26913"
    headers: str = "station = 233"
    files: str = '["*.sgy"]'
    keys: str = "inline_azimuth_deg = 90"
    others: dict = field(default_factory=dict)
    """Text files to write beside the records."""

    def having(self, fields=None, *, keys="", **changes):
        """A copy with other header fields, further keys of the vintage, or other attributes."""
        head = self.head.copy()
        for byte, values in (fields or {}).items():
            head[byte] = np.asarray(values) if np.ndim(values) else values
        return replace(self, **{"head": head, "keys": f"{self.keys}\n{keys}"} | changes)

    def taking(self, rows):
        """A copy with only these traces, in this order."""
        rows = np.arange(len(self.head))[np.asarray(rows)]
        head = self.head.iloc[rows].reset_index(drop=True)
        return replace(self, head=head, samples=self.samples[rows])

    def plus(self, other):
        """A copy with the traces of ``other`` at its end."""
        head = pd.concat([self.head, other.head], ignore_index=True).fillna(0)
        return replace(self, head=head, samples=np.vstack([self.samples, other.samples]))

    def write(self, folder: Path) -> Path:
        """Write everything, and give the path of the survey file."""
        folder.mkdir(parents=True, exist_ok=True)
        suffix = "su" if self.su else "sgy"
        groups = self.head.groupby(self.split_by).indices if self.split_by else {"all": slice(None)}
        for name, rows in groups.items():
            content = (self.taking(rows) if self.split_by else self).content()
            (folder / f"{name}.{suffix}").write_bytes(content)
        for name, text in self.others.items():
            (folder / name).write_text(text, encoding="utf-8")
        (path := folder / "survey.toml").write_text(
            f'name = "small"\ncrs = "{self.crs}"\n[headers]\n{self.headers}\n'
            f'[[vintage]]\nname = "2019"\nfiles = {self.files.replace("sgy", suffix)}\n{self.keys}'
        )
        return path

    def content(self) -> bytes:
        """The bytes of one file of all the traces."""
        count, samples = self.samples.shape
        lengths = np.full(count, samples) if self.lengths is None else self.lengths
        headers = np.zeros((count, 240 if self.extension is None else 480), np.uint8)
        for byte, values in {115: lengths, **dict(self.head.items())}.items():
            _put(headers, byte, values, self.order + ("i2" if byte in SHORT_FIELDS else "i4"))
        if self.extension is not None:
            headers[:, 472:] = list(b"SEG00001")
            for byte, values in self.extension.items():
                _put(headers, 240 + byte, values, self.order + "f8")
        data = self._encoded().view(np.uint8).reshape(count, samples, -1)
        traces = (headers[n].tobytes() + data[n, : lengths[n]].tobytes() for n in range(count))
        content = (b"" if self.su else self._file_header()) + b"".join(traces)
        return content[: len(content) - self.cut_bytes]

    def _file_header(self):
        binary = bytearray(400)
        usual = {3217: 2000, 3221: self.samples.shape[1], 3225: self.format, 3501: ("B", 1)}
        for byte, value in (usual | {3505: len(self.extended_texts)} | self.binary).items():
            code, value = value if isinstance(value, tuple) else ("h", value)
            struct.pack_into(self.order + code, binary, byte - 3201, value)
        first, *more = (t.ljust(3200).encode(self.codec) for t in (self.text, *self.extended_texts))
        return first + binary + b"".join(more)

    def _encoded(self):
        if self.format == 1:
            return _ibm(self.samples).astype(self.order + "u4")
        if self.format == 7:
            words = self.samples.astype(self.order + "i4").view(np.uint8).reshape(-1, 4)
            return np.ascontiguousarray(words[:, 1:] if self.order == ">" else words[:, :3])
        return self.samples.astype(self.order + SAMPLE_TYPES[self.format])


def _put(headers, byte, values, kind):
    values = np.asarray(values)
    whole = values if "f" in kind else np.round(values).astype(np.int64)
    raw = whole.astype(kind).view(np.uint8).reshape(len(headers), -1)
    headers[:, byte - 1 : byte - 1 + raw.shape[1]] = raw


def _ibm(values):
    fraction, power = np.frexp(np.abs(values).astype(float))
    exponent = -(-power // 4)
    digits = np.ldexp(fraction, 24 + power - 4 * exponent).astype(np.int64)
    return np.where(values == 0, 0, (values < 0) << 31 | (exponent + 64) << 24 | digits)


@cache
def clean() -> Delivery:
    """16 shots on 20 stations. Samples are 16-bit whole numbers, which every format can hold."""
    recipe = Recipe(
        receivers={"lines": 4, "per_line": 5, "spacing_m": 100},
        shots={"lines": 4, "per_line": 4, "margin_m": 100},
        recording={"vertical_up": True},
    )
    with tempfile.TemporaryDirectory() as folder:
        path = next(build_survey(recipe, Path(folder)).parent.glob("*.sgy"))
        with segyio.open(path, ignore_geometry=True) as file:
            head = pd.DataFrame({byte: file.attributes(byte)[:] for byte in FIELDS}, dtype=np.int64)
            samples = file.trace.raw[:]
    records = samples.reshape(-1, 3 * samples.shape[1])
    records = np.round(records * (30_000 / np.abs(records).max(axis=1, keepdims=True)))
    head[[73, 77, 81, 85]] = head[[73, 77, 81, 85]] // 1000 * 1000  # any scalar can hold them
    return Delivery(head, records.reshape(samples.shape) + 0.0)
