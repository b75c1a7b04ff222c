"""Instructions to the compiler. Numba's cache misses a change here: delete the kernels' __pycache__."""

from typing import Any

from numba import njit, types
from numba.extending import intrinsic

#: For a function that only kernels call. Without wrappers it compiles faster.
INTERNAL: dict[str, Any] = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
internal = njit(**INTERNAL)
kernel = njit(cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True)


@intrinsic
def prefer_wide_vectors(_typing: Any) -> tuple:
    """Call it in a kernel. LLVM otherwise stops at 256 bits, and Numba has no setting for one function."""

    def mark(context: Any, builder: Any, *_: Any) -> Any:
        # llvmlite's own `add` knows only the attributes that have no value.
        set.add(builder.function.attributes, '"prefer-vector-width"="512"')
        return context.get_dummy_value()

    return types.none(), mark
