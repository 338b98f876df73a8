"""Comparing results bit for bit, by walking their fields and with no help from the file format."""

import dataclasses

import numpy as np


def bits(x):
    """Return a value that is equal for two objects just when all their fields, private ones too, are."""
    if dataclasses.is_dataclass(x):
        return type(x), {field.name: bits(getattr(x, field.name)) for field in dataclasses.fields(x)}
    if isinstance(x, np.ndarray):
        return x.dtype, x.shape, x.tobytes()
    if isinstance(x, dict):
        return [(key, bits(value)) for key, value in x.items()]
    if isinstance(x, tuple | list):
        return type(x), [bits(each) for each in x]
    return x.hex() if isinstance(x, float) else (type(x), x)
