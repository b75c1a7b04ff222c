"""Arguments for compiled kernels."""

import numpy as np
from numpy.typing import ArrayLike, DTypeLike


def kernel_array(values: ArrayLike, dtype: DTypeLike = np.float64) -> np.ndarray:
    """A flat, contiguous, read-only view. Numba would compile again for each other kind of array."""
    view = np.ascontiguousarray(values, dtype=dtype).reshape(-1)
    view.flags.writeable = False
    return view
