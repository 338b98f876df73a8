"""The implicit core: spectral elements for the slope of the profile. docs/elements.md has the method."""
