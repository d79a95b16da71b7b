"""Run the `odesta` command from a checkout, installing what it needs first."""

import sys

from environment import install, run_module

if __name__ == "__main__":
    install()
    sys.exit(run_module("odesta", *sys.argv[1:]))
