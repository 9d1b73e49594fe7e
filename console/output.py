"""Printing: results go to standard output, and all else to standard error."""

import json
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from typing import TextIO

_kept: list[TextIO] = []  # the true standard output, while it is reserved


def say(text: str) -> None:
    """Progress and warnings go to standard error, which leaves standard output to the result."""
    print(text, file=sys.stderr, flush=True)


def finish(result: Mapping[str, object], text: str, as_json: bool) -> None:
    """Print a command's result, for a program or for a person."""
    shown = json.dumps(result, indent=2, default=str, allow_nan=False) if as_json else text
    print(shown, file=_kept[-1] if _kept else sys.stdout, flush=True)


@contextmanager
def reserved() -> Iterator[None]:
    """Keep standard output for `finish`: what a library prints goes to standard error."""
    with ExitStack() as stack:
        stream = sys.stdout
        stream.flush()
        with suppress(OSError, ValueError):  # a stream in memory has no number
            if stream.fileno() == 1:  # compiled code and child processes write by this number
                stream = stack.enter_context(os.fdopen(os.dup(1), "w", encoding="utf-8"))
                stack.callback(os.dup2, stream.fileno(), 1)
                stack.callback(sys.stdout.flush)
                os.dup2(2, 1)
        _kept.append(stream)
        stack.callback(_kept.pop)
        stack.enter_context(redirect_stdout(sys.stderr))
        yield
