"""Small files built byte by byte, so that each test controls every field."""

import itertools
import struct

import numpy as np
from scipy.io import savemat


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
    data, *, old, unit="uV", events=(), extra_header=b"", labels=("C3", "C4"), types=None,
    version=2.2, event_rate=100, mode=1,
):  # fmt: skip
    """A GDF file at 100 Hz. `types` are GDF's codes: 3 for int16, 5 for int32, 16 for float32."""
    n, samples = data.shape
    types = types or [3] * n
    fixed = bytearray(256)
    fixed[:14] = f"GDF {1.25 if old else version:.2f}X Zoë ".encode("latin-1")
    blocks = n + 1 + bool(extra_header)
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
        bytes(80 * n), np.r_[[1] * n, types].astype("<i4"), bytes(32 * n),
        extra_header and extra_header.ljust(256, b"\0"),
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


def xdf_chunk(tag, body):
    return struct.pack("<BIH", 4, len(body) + 2, tag) + body


def xdf_stream(number, name, kind, fs, times, rows, *, labels=(), offset=0.0, every=1):
    """One stream, whose clock is `offset` behind. One sample in `every` is stamped."""
    is_text = isinstance(rows[0][0], str)
    channels = "".join(f"<channel><label>{x}</label><unit>mV</unit></channel>" for x in labels)
    header = (
        f"<info><name>{name}</name><type>{kind}</type><channel_count>{len(rows[0])}</channel_count>"
        f"<nominal_srate>{fs}</nominal_srate>"
        f"<channel_format>{'string' if is_text else 'float32'}</channel_format>"
        f"<desc><channels>{channels}</channels></desc></info>"
    )
    samples = [
        (struct.pack("<Bd", 8, time - offset) if i % every == 0 else b"\0")
        + (
            b"".join(bytes([1, len(x.encode())]) + x.encode() for x in row)
            if is_text
            else np.asarray(row, "<f4").tobytes()
        )
        for i, (time, row) in enumerate(zip(times, rows, strict=True))
    ]
    pieces = [samples[i : i + 100] for i in range(0, len(samples), 100)]
    bodies = [(2, header.encode())]
    bodies += [(4, struct.pack("<dd", at - offset, offset)) for at in (times[0], times[0] + 5)]
    bodies += [(3, struct.pack("<BI", 4, len(piece)) + b"".join(piece)) for piece in pieces]
    return b"".join(xdf_chunk(tag, struct.pack("<I", number) + body) for tag, body in bodies)


def xdf(*streams):
    return b"XDF:" + xdf_chunk(1, b"<info><version>1.0</version></info>") + b"".join(streams)


def bci2000(data, states, *, kind="int16", gain="0.5", rate="100", names="2 C3 C4"):
    """C3 and C4 with offsets of 3 and -7. `states` maps a name to its bits and its values."""
    vectors, lines, at = np.zeros(data.shape[1], np.int64), [], 0
    for name, (bits, values) in states.items():
        lines.append(f"{name} {bits} 0 {at // 8} {at % 8}")
        vectors |= np.asarray(values, np.int64) << at
        at += bits
    size = -(-at // 8)
    first = f"HeaderLen= @@@@ SourceCh= 2 StatevectorLen= {size}"
    header = "\r\n".join([
        f"BCI2000V= 1.1 {first} DataFormat= {kind}" if kind else first,
        "[ State Vector Definition ] ", *lines, "[ Parameter Definition ] ",
        f"Source:Signal%20Properties int SamplingRate= {rate} 256 1 % // the rate",
        f"Source list ChannelNames= {names} % % % // names",
        "Source floatlist SourceChOffset= { a b } 3 -7 0 % %",
        f"Source floatlist SourceChGain= 2 {gain} {gain} 1 % % // to microvolts", "", "",
    ])  # fmt: skip
    samples = np.ascontiguousarray(data.T + np.array([3, -7]), kind or "int16").view(np.uint8)
    frames = np.hstack([samples, vectors.view(np.uint8).reshape(-1, 8)[:, :size]])
    return header.replace("@@@@", f"{len(header):4}").encode() + frames.tobytes()


def mat73(path, variables):
    """MATLAB's HDF5 layout: a dict is a struct, a list a cell, and a tuple an array of structs."""
    import h5py

    with h5py.File(path, "w", userblock_size=512) as file:
        pool = file.create_group("#refs#")

        def references(group, name, items):
            nodes = [store(pool, str(next(counter)), item).ref for item in items]
            return group.create_dataset(name, data=np.array(nodes, h5py.ref_dtype)[:, None])

        def store(group, name, value):
            if isinstance(value, dict | tuple):
                node, kind = group.create_group(name), "struct"
                for key in value if isinstance(value, dict) else value[0]:
                    if isinstance(value, dict):
                        store(node, key, value[key])
                    else:
                        references(node, key, [item[key] for item in value])
            elif isinstance(value, list):
                node, kind = references(group, name, value), "cell"
            elif isinstance(value, str):
                codes = np.frombuffer(value.encode("utf-16-le"), "<u2")[:, None]
                node, kind = group.create_dataset(name, data=codes), "char"
            elif np.size(value):
                node, kind = group.create_dataset(name, data=np.atleast_2d(value).T), "double"
            else:
                node, kind = group.create_dataset(name, data=np.zeros(2, "u8")), "double"
                node.attrs["MATLAB_empty"] = 1
            node.attrs["MATLAB_class"] = np.bytes_(kind)
            return node

        counter = itertools.count()
        for name, value in variables.items():
            store(file, name, value)
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return path


def mat5(path, variables):
    """The same variables as `mat73` takes, in the older format."""

    def convert(value):
        if isinstance(value, dict):
            return {key: convert(inner) for key, inner in value.items()}
        if isinstance(value, tuple):
            rows = [tuple(map(convert, item.values())) for item in value]
            return np.array(rows, [(key, object) for key in value[0]])
        if isinstance(value, list):
            return np.fromiter(map(convert, value), object)
        return value

    savemat(path, convert(variables))
    return path
