"""Case files: a flow, an equilibrium or a sweep, described in TOML with the names that Python uses."""
