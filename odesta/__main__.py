"""The `odesta` command, also as `python -m odesta`."""

import sys


def main() -> None:
    try:
        from odesta.cli import app

        app.main()
    except KeyboardInterrupt:  # during the imports
        sys.exit(130)


if __name__ == "__main__":
    main()
