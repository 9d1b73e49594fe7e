"""Starting the gate's process, with a pipe each way and no other door."""

import os
import subprocess
import sys


def launch() -> subprocess.Popen[bytes]:
    """Not through `multiprocessing`, which would run the user's script again in the child."""
    code = (
        "import sys; sys.path[:] = sys.argv[1:]; "
        "from devices.stimulators.process.child import main; main()"
    )
    # Apart from the terminal, so that Ctrl-C and Ctrl-Z reach the parent alone.
    if sys.platform == "win32":
        flags = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
    else:
        flags = 0
    return subprocess.Popen(
        [sys.executable, "-c", code, *map(str, sys.path)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL if sys.__stderr__ is None else None,  # as under pythonw
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},  # pylsl, for the clock, brings numpy
        start_new_session=True,
        creationflags=flags,
    )
