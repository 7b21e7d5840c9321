"""BrainFlow's files, which name no columns. The OpenBCI GUI saves one beside its own."""

from fastmi.formats.text.table import is_number

# By the columns before the time stamp: the packet counter's place, and those of the EEG.
_BOARDS = {
    6: ("Muse", 0, range(1, 5)),
    13: ("Ganglion", 0, range(1, 5)),
    17: ("Unicorn", 15, range(8)),
    22: ("Cyton", 0, range(1, 9)),
    23: ("Ganglion", 0, range(1, 5)),
    30: ("Cyton with Daisy", 0, range(1, 17)),
    33: ("FreeEEG32", 0, range(1, 33)),
}


def brainflow_names(rows: list[list[str]], width: int, notes: list[str]) -> list[str] | None:
    """Names for rows that end in a Unix time and a marker, or None for other rows."""
    if any(len(row) < width or not all(map(is_number, row[:width])) for row in rows):
        return None
    columns = [
        [float(row[i].replace(",", ".").replace("−", "-")) for row in rows] for i in range(width)
    ]
    # Early versions have no marker.
    stamps = [i for i in range(max(2, width - 2), width) if all(1e9 < t < 5e9 for t in columns[i])]
    if not stamps:
        return None
    time = stamps[0]
    board, counter, eeg = _BOARDS.get(time, ("", 0, range(1, time)))
    if not all(value.is_integer() and value >= 0 for value in columns[counter]):
        return None
    names = [f"Other {i + 1}" for i in range(time)]
    names[eeg.start : eeg.stop] = [f"EXG Channel {i}" for i in range(len(eeg))]
    names[counter] = "Sample Index"
    if board:
        notes.append(f"it has no header, and is read as BrainFlow's columns for a {board}")
    else:
        notes.append("it has BrainFlow's columns for an unknown board: check that all are EEG")
    return [*names, "Timestamp", "Marker"][:width]
