"""The profile of a surface, its boundary conditions and its discrete geometry."""
