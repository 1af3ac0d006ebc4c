"""Compiling the kernels that a worker needs, beside its event loop.

The rigid automaton is compiled before a worker serves. The elastic one waits for the first model that has it.
"""

import asyncio
import logging

from foreshape.recognition import compile_kernels
from foreshape.recognition.compiling import on_compiling

_log = logging.getLogger(__name__)


async def have_kernels(*, elastic: bool) -> None:
    """Return once they are compiled, or loaded from the cache."""
    with on_compiling(lambda: _log.info("compiling for this processor; later starts will not need to")):
        await asyncio.to_thread(compile_kernels, with_elastic=elastic)
