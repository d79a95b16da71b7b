"""Readers and writers of outside formats: maps, tables, tracks and simulator scenarios."""
