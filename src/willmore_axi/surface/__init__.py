"""Describing a surface and its energy."""
