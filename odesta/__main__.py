"""`python -m odesta` is the `odesta` command."""

from odesta.cli.app import main

main()
