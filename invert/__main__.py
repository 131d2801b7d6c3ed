"""``python -m invert``."""

import sys

from invert.cli import main

if __name__ == "__main__":
    sys.exit(main())
