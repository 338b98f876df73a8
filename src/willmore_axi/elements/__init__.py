"""The fully implicit step that adaptive flows and equilibria share."""
