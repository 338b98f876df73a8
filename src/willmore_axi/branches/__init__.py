"""Families of equilibria: continuation, and the points where they turn or cross."""
