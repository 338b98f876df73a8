"""The second variation of a shape at rest."""
