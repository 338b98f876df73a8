"""The energy: its terms, their coefficients and their units."""
