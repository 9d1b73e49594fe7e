"""XDF, the format of LabRecorder and of our own recordings."""

from bci.formats.xdf.reader import XdfFile, XdfStream, open_xdf, read_xdf

__all__ = ["XdfFile", "XdfStream", "open_xdf", "read_xdf"]
