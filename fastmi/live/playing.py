"""Pushing a whole run through a stream."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from fastmi.data.timeline import Timeline
from fastmi.live.stream import Decisions, Stream, concatenate


def play(stream: Stream, stretches: Iterable[np.ndarray]) -> Decisions:
    """The decisions on stretches with a gap after each."""
    parts = []
    for stretch in stretches:
        parts.append(stream.push(stretch))
        stream.gap()
    return concatenate(parts)


def decide_at(stream: Stream, timeline: Timeline, ends: Sequence[int]) -> Iterator[Decisions]:
    """One decision at each of these rising positions, whatever the stream's hop."""
    home = pushed = 0
    for end in ends:
        stream._decide_at(end)
        while pushed < end:
            if pushed == timeline.edges[home + 1]:
                stream.gap()
                home += 1
            begin, stop = timeline.edges[home], min(end, timeline.edges[home + 1])
            out = stream.push(timeline.stretches[home][:, pushed - begin : stop - begin])
            pushed = stop
        yield out
