"""The `odesta` command."""
