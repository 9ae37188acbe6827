"""`python -m efuq` is the `efuq` command."""

import sys

from efuq.cli import run

if __name__ == "__main__":
    sys.exit(run())
