"""`python -m efuq` is the `efuq` command."""

import sys

from efuq.cli import main

if __name__ == "__main__":
    sys.exit(main())
