"""The one table of formats. A new format is one module beside this one, and one line here."""

import importlib
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from fastmi.data.recording import Run
from fastmi.formats.options import Options


class Format(NamedTuple):
    """A kind of file, and how to read it.

    Attributes:
        extensions: Those that its files have, in lower case.
        start: A pattern for the first bytes. Text has none.
        reader: "module.function", a function of a path and `Options`. It is imported on first
            use. If other files belong to the recording, the module's `companions` lists them.
        takes: The options that apply, beyond the rate, unit, channels and label column.
    """

    name: str
    extensions: str
    start: bytes
    reader: str
    takes: str = ""

    def read(self, path: Path, options: Options) -> Run:
        function: Callable[[Path, Options], Run] = self._import(self.reader.rpartition(".")[2])
        return function(path, options)

    def companions(self, path: Path) -> list[Path]:
        function = self._import("companions")
        return function(path) if function else []

    def _import(self, name: str) -> Any:
        module = importlib.import_module(f"fastmi.formats.{self.reader.rpartition('.')[0]}")
        return getattr(module, name, None)


_GZIP = rb"\x1f\x8b"
# Some recorders write a date where the version belongs, so the header's numbers identify it too.
_EDF_NUMBERS = rb"|[^\n\r]{8}.{176}[\d \0]{8}.{44}[-\d \0]{8}[-+\d.,eE \0]{8}[\d \0]{4}"

FORMATS = [
    Format("EDF", ".edf", rb"0 {7}|0\0" + _EDF_NUMBERS, "edf.read_edf"),
    Format("BDF", ".bdf", rb"\xffBIOSEMI" + _EDF_NUMBERS, "edf.read_edf"),
    Format("GDF", ".gdf", rb"GDF ", "gdf.read_gdf"),
    Format("BrainVision", ".vhdr", b"", "brainvision.read_brainvision"),
    Format("FIF", ".fif", rb"\0\0\0d\0\0\0\x1f", "fif.read_fif"),
    Format("FIF", ".fif.gz", _GZIP, "fif.read_fif"),
    Format("EEGLAB", ".set", rb"MATLAB ", "eeglab.read_eeglab"),
    Format("XDF", ".xdf", rb"XDF:", "xdf.read_xdf", "stream"),
    Format("XDF", ".xdfz .xdf.gz", _GZIP, "xdf.read_xdf", "stream"),
    Format("BCI2000", ".dat", rb"BCI2000V=|HeaderLen=", "bci2000.read_bci2000"),
    Format("Enobio", ".easy", b"", "enobio.read_enobio"),
    Format("NumPy", ".npz", rb"PK\x03\x04", "arrays.read_npz", "axes"),
    Format("MATLAB", ".mat", rb"MATLAB ", "arrays.read_mat", "axes"),
    Format("text", ".csv .tsv .txt", b"", "text.reader.read_text"),
]
EXTENSIONS = {suffix: kind for kind in FORMATS for suffix in kind.extensions.split()}

# What a file with the wrong extension turns out to be.
_LOOKS = {
    rb"0 {7}[^\n\r]{56}": "EDF", rb"\xffBIOSEMI": "BDF", rb"MATLAB \d": "MATLAB",
    rb"PK\x03\x04": "a zip archive", _GZIP: "a gzip archive", rb"\x89HDF": "HDF5",
    rb"\x93NUMPY": "a bare NumPy array", rb"%PDF": "a PDF", rb"<!(?i:doctype)|<html": "a web page",
    rb"version https://git-lfs": "a Git LFS pointer to data that has not been fetched",
    rb"/annex/objects": "a git-annex pointer to data that has not been fetched",
}  # fmt: skip
_HEADER_OF = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set", ".info": ".easy"}


def extension(name: str) -> str:
    """A file name's extension in lower case, with .fif.gz as one."""
    path = Path(name.lower())
    double = "".join(path.suffixes[-2:])
    return double if double in EXTENSIONS else path.suffix


def format_of(path: Path) -> Format:
    """The format that the extension names, once the first bytes bear it out."""
    suffix = extension(path.name)
    if suffix in _HEADER_OF:
        raise ValueError(f"it is one part of a recording: give the {_HEADER_OF[suffix]} file")
    if suffix not in EXTENSIONS:
        raise ValueError(f"its extension is none of {', '.join(EXTENSIONS)}")
    kind = EXTENSIONS[suffix]
    with open(path, "rb") as file:
        head = file.read(256)
    found = next((name for start, name in _LOOKS.items() if re.match(start, head)), None)
    fits = re.match(kind.start, head, re.DOTALL)
    swapped = {kind.name, found} == {"EDF", "BDF"}
    if kind.start and fits and not swapped:
        return kind
    others = (f for f in FORMATS if f.start and f.name not in ("EDF", "BDF"))
    found = found or next((f.name for f in others if re.match(f.start, head)), None)
    name = kind.name
    if found:
        raise ValueError(f"its extension says {name}, but it is {found}")
    if kind.start:
        raise ValueError(f"its extension says {name}, but it does not begin as {name} files do")
    return kind
