from bci.formats.xdf.saving import save_recording as write_recording

__all__ = ["write_recording"]
