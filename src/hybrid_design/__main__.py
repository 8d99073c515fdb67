"""``python -m hybrid_design``."""

import sys

from hybrid_design.cli import main

if __name__ == "__main__":
    sys.exit(main())
