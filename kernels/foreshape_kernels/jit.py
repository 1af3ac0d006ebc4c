"""The ways in which kernels are compiled.

There is no `fastmath`: it reorders sums and assumes away NaN, so batching would change results.
"""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from foreshape_kernels.compiler import AsWrittenCompiler, KernelCompiler, PieceCompiler

Kernel = TypeVar("Kernel", bound=Callable[..., Any])


def compiled(function: Kernel) -> Kernel:
    """Compile on first use, release the GIL, and cache on disk where that is possible."""
    return _cached(function)


def compiled_bare(function: Kernel) -> Kernel:
    """As `compiled`, for a kernel that neither makes nor keeps an array.

    It is built without reference counting, which would cost more than a short loop does. Its pieces,
    and what it may not use, are described in `compiler`.
    """
    return _cached(function, _nrt=False, pipeline_class=KernelCompiler)


def compiled_as_written(function: Kernel) -> Kernel:
    """As `compiled_bare`, for a kernel whose long loops are written with `simd`.

    The others are short, as over channels. To unroll or vectorise them would slow them, and the compiler too.
    """
    return _cached(function, _nrt=False, pipeline_class=AsWrittenCompiler)


def inlined(function: Kernel) -> Kernel:
    """Compile a bare piece that only kernels call, into each place where they do."""
    return _piece(function, forceinline=True)


def shared(function: Kernel) -> Kernel:
    """As `inlined`, for a piece that is too long to be copied."""
    return _piece(function, forceinline=False)


def _piece(function: Kernel, forceinline: bool) -> Kernel:
    bare = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "error_model": "numpy"}
    return cast(Kernel, numba.njit(forceinline=forceinline, pipeline_class=PieceCompiler, **bare)(function))


def _cached(function: Kernel, **options: Any) -> Kernel:
    kernel = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    if not numba.config.DISABLE_JIT:
        # numba names the cache after the function and notices changes to its own file alone.
        function.__qualname__ += "_" + _digest(Path(function.__code__.co_filename).parent)
        with suppress(RuntimeError):  # no folder is writable: compile in every process
            kernel.enable_caching()
    return cast(Kernel, kernel)


@cache
def _digest(folder: Path) -> str:
    """Of all that a kernel in this folder may call: its own modules, and those of the folders above."""
    folders = [own for own in (folder, *folder.parents) if own.is_relative_to(Path(__file__).parent)]
    sources = sorted(path for own in {folder, *folders} for path in own.glob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:8]
