"""A linear scheme whose discrete energy falls at any time step. docs/schemes.md gives its equations."""
