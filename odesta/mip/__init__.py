"""The papers' integer programs. docs/reference/integer-programs.md lists their constraints."""
