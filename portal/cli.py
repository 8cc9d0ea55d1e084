"""Entry point of the `quakescore` command."""

import gc
import os
import sys


def main() -> None:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "portal.settings")
    # Start-up makes many lasting objects and no garbage; collecting less often makes every command quicker.
    gc.set_threshold(100_000, 10, 10)
    from django.core.management import execute_from_command_line

    try:
        execute_from_command_line(sys.argv)
    finally:
        # Spares the last collection, of a process that is ending anyway.
        gc.freeze()
