"""The largest recording that is read or simulated."""

MAX_CHANNELS = 2048
MAX_VALUES = 2**30


def check_shape(channels: int, samples: int = 1) -> None:
    if channels > MAX_CHANNELS:
        raise ValueError(f"{channels:,} channels are over the limit of {MAX_CHANNELS:,}")
    if channels * samples > MAX_VALUES:
        raise ValueError(
            f"{channels:,} channels of {samples:,} samples are over the limit of "
            f"{MAX_VALUES:,} values"
        )
