"""Markers from channels that hold a code for as long as a trigger lasts."""

import math
from typing import NamedTuple

import numpy as np

from attnbci.arrays import AnyArray, FloatArray
from attnbci.config.schema import EegStream
from attnbci.streams.channels import Layout
from attnbci.streams.markers import Marker, read_marker

# BioSemi keeps the amplifier's state in the bits above these.
DEFAULT_MASK = 0xFFFF


class Edge(NamedTuple):
    """A code that began at sample `onset` and was certain at sample `known`. Both count from a block's start."""

    onset: int
    known: int
    texts: tuple[str, ...]


class Triggers:
    """Gives an edge whenever a channel changes to a code other than zero."""

    def __init__(self, layout: Layout, settings: EegStream, rate_hz: float) -> None:
        self._columns = layout.triggers
        self._mask = settings.trigger_mask or DEFAULT_MASK
        self._codes: dict[int, float] = {}

    def find(self, block: FloatArray) -> list[Edge]:
        """The edges in the next samples × channels, in the order in which they became known."""
        found = []
        for column in self._columns:
            values = block[:, column]
            for index in [0, *(np.flatnonzero(values[1:] != values[:-1]) + 1).tolist()]:
                if not math.isfinite(value := values.item(index)):
                    continue
                code = int(value) & self._mask if float(value).is_integer() else value
                # A level that is there from the start is the line at rest.
                if code != self._codes.setdefault(column, code) and code:
                    found.append(Edge(index, index, read_marker(0.0, np.array([code])).texts))
                self._codes[column] = code
        return sorted(found, key=lambda edge: edge.known)


class MarkerReader:
    """Reads a marker stream. One of numbers at a regular rate is a trigger line, where only changes count."""

    def __init__(self, rate_hz: float, numeric: bool) -> None:
        self._held_s = 2.5 / rate_hz if numeric and rate_hz else None
        self._last: list[float] = []
        self._t = -math.inf

    def read(self, times: FloatArray, samples: AnyArray) -> list[Marker]:
        """The markers among these samples."""
        found = []
        for t, sample in zip(times.tolist(), samples, strict=True):
            if self._held_s is not None:
                values = sample.tolist()
                held = values == self._last and t - self._t < max(self._held_s, 0.15)
                self._last, self._t = values, t
                if held or not any(values):
                    continue
            if math.isfinite(t):
                found.append(read_marker(t, sample))
        return found
