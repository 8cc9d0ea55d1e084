"""Bad input against every reader, the API and the limits. QUAKESCORE_TEST_EFFORT=50 tries fifty times as much."""

import os
import traceback

EFFORT = int(os.environ.get("QUAKESCORE_TEST_EFFORT", "1"))


def place_of(error):
    """The last line of this project that an exception came through."""
    frames = reversed(traceback.extract_tb(error.__traceback__))
    frame = next(each for each in frames if "/lib/python" not in each.filename and each.line)
    return f"{frame.filename}:{frame.lineno}"
