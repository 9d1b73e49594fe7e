"""Markers out of streams: events, trigger lines, and several sources of them at once."""

from bci.formats.markers.reading import marker_stream, read_markers
from bci.formats.markers.triggers import code_onsets

__all__ = ["code_onsets", "marker_stream", "read_markers"]
