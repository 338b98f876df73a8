"""python -m willmore_axi."""

import sys

from willmore_axi.cli import main

if __name__ == "__main__":
    sys.exit(main())
