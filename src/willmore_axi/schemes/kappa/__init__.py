"""The κ scheme, (5.1)."""
