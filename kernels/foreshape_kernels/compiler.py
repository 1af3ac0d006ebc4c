"""A short way through numba's compiler, for kernels that neither make nor keep an array.

numba optimises each function and makes machine code of it, and again within each function above it. Here a
piece stays LLVM code until a kernel takes it in. The passes for closures, array expressions, exceptions and
reference counts are left out, so such a kernel can use none of those.

This builds on numba's private classes, which is why its version is pinned.
"""

import operator
from types import SimpleNamespace
from typing import Any, ClassVar

from llvmlite import binding
from numba.core import typed_passes, untyped_passes
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import CompilerBase
from numba.core.compiler_machinery import PassManager, register_pass
from numba.core.lowering import Lower


class _Remembering:
    """A typing context that resolves each call once. numba would try all forms of `+` at every `+`."""

    _signatures: ClassVar[dict[Any, Any]] = {}

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, args: Any, keywords: Any) -> Any:
        key = function, tuple(args), tuple(dict(keywords).items())
        if self._signatures.get(key) is None:
            self._signatures[key] = self._context.resolve_function_type(function, args, keywords)
        return self._signatures[key]


@register_pass(mutates_CFG=True, analysis_only=False)
class _Typing(typed_passes.NopythonTypeInference):  # type: ignore[misc]
    _name = "foreshape_typing"

    def run_pass(self, state: Any) -> Any:
        context, state.typingctx = state.typingctx, _Remembering(state.typingctx)
        try:
            return super().run_pass(state)
        finally:
            state.typingctx = context


class _Lower(Lower):  # type: ignore[misc]
    def lower_binop(self, result: Any, expression: Any, operation: Any) -> Any:
        """numba first looks for a form with constant operands, in three ways. Only powers have one."""
        context, signature = self.context, self.fndesc.calltypes[expression]
        function = context.typing_context.resolve_value_type(operation)
        if operation in (operator.pow, operator.ipow) or signature.args not in function._impl_keys:
            return super().lower_binop(result, expression, operation)
        operands = [
            context.cast(self.builder, self.loadvar(own.name), self.typeof(own.name), kind)
            for own, kind in zip((expression.lhs, expression.rhs), signature.args, strict=True)
        ]
        build = context.get_function(function, signature)
        return context.cast(self.builder, build(self.builder, operands), signature.return_type, result)


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.BaseNativeLowering):  # type: ignore[misc]
    _name, lowering_class = "foreshape_lowering", _Lower


_PASSES = (
    untyped_passes.TranslateByteCode,
    untyped_passes.FixupArgs,
    untyped_passes.ReconstructSSA,
    _Typing,
    typed_passes.PreLowerStripPhis,
    _Lowering,
    typed_passes.NoPythonBackend,
)


class _KernelLibrary(JITCodeLibrary):  # type: ignore[misc]
    """Optimised once, as a whole."""

    widens_loops = True

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        options = binding.create_pipeline_tuning_options(3 if self.widens_loops else 2)
        options.loop_vectorization = options.loop_unrolling = options.loop_interleaving = self.widens_loops
        options.slp_vectorization = False
        builder = binding.create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(self._final_module, builder)


class _AsWrittenLibrary(_KernelLibrary):
    widens_loops = False


class _PieceLibrary(_KernelLibrary):
    """Never optimised and never run."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda name, environment: None)


class KernelCompiler(CompilerBase):  # type: ignore[misc]
    """For a kernel that Python calls."""

    library = _KernelLibrary

    def define_pipelines(self) -> list[Any]:
        self.state.library = self.library(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        self.state.library.enable_object_caching()
        passes = PassManager("bare")
        for step in _PASSES:
            passes.add_pass(step)
        passes.finalize()
        return [passes]


class AsWrittenCompiler(KernelCompiler):
    """The same, with no loop unrolled or vectorised."""

    library = _AsWrittenLibrary


class PieceCompiler(KernelCompiler):
    """For a piece that only kernels call."""

    library = _PieceLibrary
