"""Case files: a flow, an equilibrium, a branch or a sweep, described in TOML with the names that Python uses."""
