"""`python -m simstudy` is the `simstudy` command."""

import sys

from simstudy.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
