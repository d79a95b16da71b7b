"""Run the tests, installing what they need first. Arguments go to pytest."""

import os
import sys

from environment import ROOT, install, run_module

if __name__ == "__main__":
    install("dev")
    os.chdir(ROOT)
    sys.exit(run_module("pytest", *sys.argv[1:]))
