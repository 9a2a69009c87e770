"""Make ``python -m mclab`` the same as the ``mclab`` command."""

import sys

from mclab.cli import main

if __name__ == "__main__":
    sys.exit(main())
