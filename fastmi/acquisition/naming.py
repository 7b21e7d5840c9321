"""Which of an amplifier's signals are the EEG, and what they are called."""

from collections.abc import Sequence

from fastmi._errors import listed
from fastmi.data.channels import MissingChannelsError, find_channels
from fastmi.formats.signals import Choice, Signal, choose

UNUSED = "-"


def choose_named(
    signals: Sequence[Signal], names: Sequence[str] | None, unit: str | None, guessed: bool = False
) -> Choice:
    """The EEG, or the channels that `names` picks, or else all of them under these names.

    Where the labels are only `guessed`, as a board's usual montage is, renaming comes first.
    A `unit` overrules the signals' own, which senders often get wrong.
    """
    signals = [signal._replace(unit=unit or signal.unit) for signal in signals]
    if names is None:
        return choose(signals, None)
    if not (guessed and len(names) == len(signals)) and _holds(signals, names):
        return choose(signals, names)
    eeg = range(len(signals)) if len(names) == len(signals) else choose(signals, None).indices
    if len(names) != len(eeg):
        raise ValueError(
            f"there are {len(names)} channel names for {len(eeg)} channels "
            f"({listed([signals[i].label or '?' for i in eeg])}): "
            f"name them all in order, with {UNUSED} for one that is not in use"
        )
    named = {i: name for i, name in zip(eeg, names, strict=True) if name != UNUSED}
    if not named or len({name.casefold() for name in named.values()}) < len(named):
        raise ValueError("channels must name at least one channel, and each only once")
    renamed = [s._replace(label=named.get(i, UNUSED)) for i, s in enumerate(signals)]
    return choose(renamed, list(named.values()))


def _holds(signals: Sequence[Signal], names: Sequence[str]) -> bool:
    try:
        return bool(find_channels([signal.label for signal in signals], names))
    except MissingChannelsError:
        return False
