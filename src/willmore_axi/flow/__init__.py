"""Stepping a flow: its results, its step and mesh control, and when it stops."""
