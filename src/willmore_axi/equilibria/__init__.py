"""Shapes at rest, their stability, and their branches."""
