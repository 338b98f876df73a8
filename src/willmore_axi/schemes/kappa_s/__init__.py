"""The κ_S scheme, (5.9)."""
