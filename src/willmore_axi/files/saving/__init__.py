"""The parts of the .npz format that docs/saving.md describes."""
