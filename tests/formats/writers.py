"""Small files built byte by byte, so that each test controls every field."""

import struct

import numpy as np


def noise(*shape, seed=0):
    """Whole numbers, which every format stores exactly."""
    return np.random.default_rng(seed).integers(-500, 500, shape).astype(float)


def edf(signals, *, records=2, units=None, notes=None, kind="", claimed=None, bdf=False, gain=1):
    """An EDF or BDF file of 1 s records, from (label, digital samples) pairs.

    `notes` holds the bytes of each record's annotation signal.
    """
    width = 3 if bdf else 2
    signals = list(signals.items() if isinstance(signals, dict) else signals)
    labels = [label for label, _ in signals]
    parts = [
        np.asarray(x).astype("<i4").view(np.uint8).reshape(-1, 4)[:, :width].reshape(records, -1)
        for _, x in signals
    ]
    units = list(units or ["uV"] * len(labels))
    if notes:
        labels.append("BDF Annotations" if bdf else "EDF Annotations")
        units.append("")
        padded = b"".join(note.ljust(120, b"\0") for note in notes)
        parts.append(np.frombuffer(padded, np.uint8).reshape(records, -1))
    n = len(labels)
    fields = [
        (184, ["\xffBIOSEMI" if bdf else "0"]), (8, [256 * (n + 1)]), (44, [kind]),
        (8, [records if claimed is None else claimed]), (8, [1]), (4, [n]),
        (16, labels), (80, [""] * n), (8, units),
        (8, [-1000 * gain] * n), (8, [1000 * gain] * n), (8, [-1000] * n), (8, [1000] * n),
        (80, [""] * n), (8, [part.shape[1] // width for part in parts]), (32, [""] * n),
    ]  # fmt: skip
    header = "".join(str(value).ljust(size) for size, values in fields for value in values)
    return header.encode("latin-1") + np.hstack(parts).tobytes()


def tal(start, *events, encoding="utf-8"):
    """One record's annotations, from (onset, text) pairs."""
    lists = [f"+{onset}\x14{text}\x14\0" for onset, text in [(start, ""), *events]]
    return "".join(lists).encode(encoding)


def cued_edf():
    """Two seconds of C3 and C4 at 100 Hz, with T1 at sample 50 and T2 at 150."""
    notes = [tal(0, (0.5, "T1")), tal(1, (1.5, "T2"))]
    return edf(zip(["C3..", "C4.."], noise(2, 200), strict=True), notes=notes, kind="EDF+C")


def gdf(
    data, *, old, unit="uV", events=(), extra_header=False, labels=("C3", "C4"), types=None,
    version=2.2, event_rate=100, mode=1,
):  # fmt: skip
    """A GDF file at 100 Hz. `types` are GDF's codes: 3 for int16, 5 for int32, 16 for float32."""
    n, samples = data.shape
    types = types or [3] * n
    fixed = bytearray(256)
    fixed[:14] = f"GDF {1.25 if old else version:.2f}X Zoë ".encode("latin-1")
    blocks = n + 1 + extra_header
    struct.pack_into("<q", fixed, 184, 256 * blocks if old else blocks)
    struct.pack_into("<qIII", fixed, 236, samples, 1, 100, n)
    if version > 2.2:
        struct.pack_into("<d", fixed, 244, 0.01)
    code = {"uV": 4275, "mV": 4274, "nV": 4276}.get(unit, 0)
    units = (
        unit.encode("latin-1").ljust(8) * n if old else bytes(6 * n) + struct.pack("<H", code) * n
    )
    low, high = np.full(n, -1000), np.full(n, 1000)
    header = b"".join([
        *(label.encode().ljust(16) for label in labels), bytes(80 * n), units,
        np.r_[low, high].astype("<f8"), np.r_[low, high].astype("<i8" if old else "<f8"),
        bytes(80 * n), np.r_[[1] * n, types].astype("<i4"), bytes(32 * n + 256 * extra_header),
    ])  # fmt: skip
    row = struct.Struct("<" + "".join({3: "h", 5: "i", 16: "f"}[kind] for kind in types))
    body = b"".join(row.pack(*sample) for sample in data.T.astype(int).tolist())
    table = b""
    if events:
        count, (positions, codes) = len(events), np.array(events).T
        rate_and_count = (
            event_rate.to_bytes(3, "little") + struct.pack("<I", count)
            if old
            else count.to_bytes(3, "little") + struct.pack("<f", event_rate)
        )
        table = b"".join([
            bytes([mode]), rate_and_count, (positions + 1).astype("<u4"), codes.astype("<u2"),
            (bytes(2 * count) + struct.pack("<I", 20) * count) * bool(mode & 2),
            bytes(8 * count) * bool(mode & 4),
        ])  # fmt: skip
    return bytes(fixed) + header + body + table


def brainvision(folder, data, header="a.vhdr"):
    """C3 and C4 at 100 Hz in steps of 0.5 µV, with two markers and a new segment."""
    (folder / "a.eeg").write_bytes(data.T.astype("<i2").tobytes())
    (folder / "a.vmrk").write_text(
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Common Infos]\nDataFile=a.eeg\n"
        "[Marker Infos]\nMk1=New Segment,,1,1,0\nMk2=Stimulus,S  1,11,1,0\n"
        "Mk3=New Segment,,101,1,0\nMk4=Comment,right,151,1,0\n"
    )
    (folder / header).write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nDataFile=a.eeg\n"
        "MarkerFile=a.vmrk\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels=2\n"
        "SamplingInterval=10000\n[Binary Infos]\nBinaryFormat=INT_16\n"
        "[Channel Infos]\nCh1=C3,,0.5,uV\nCh2=C4,,0.5,uV\n"
    )
    return folder / header
