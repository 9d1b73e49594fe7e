"""Printing: results go to standard output, and all else to standard error."""

import json
import sys
from collections.abc import Mapping


def say(text: str) -> None:
    """Progress and warnings go to standard error, which leaves standard output to the result."""
    print(text, file=sys.stderr, flush=True)


def finish(result: Mapping[str, object], text: str, as_json: bool) -> None:
    """Print a command's result, for a program or for a person."""
    print(json.dumps(result, indent=2, default=str, allow_nan=False) if as_json else text)
