"""Coefficients from an outline."""
