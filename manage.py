#!/usr/bin/env python
"""The `quakescore` command, for use from a checkout."""

from portal.cli import main

if __name__ == "__main__":
    main()
