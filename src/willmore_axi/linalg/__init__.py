"""Linear solvers: SciPy's sparse LU and the compiled ones."""
