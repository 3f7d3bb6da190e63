"""Spares Numba needless work on functions that only kernels call, since a first start waits for it.

Numba optimises each function with all that it calls and makes machine code of it, so a function three calls
below a kernel is compiled four times; and it compiles a function again for each constant or size of integer
passed to it. Here a function is taken to LLVM's IR, once, and the rest is left to its kernel.
This leans on Numba's internals, which is why `pyproject.toml` admits only one minor release.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from numba.core import codegen, compiler, compiler_machinery, registry, typed_passes, types


class _Unoptimised(codegen.JITCodeLibrary):  # type: ignore[misc]
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _LowerForLinking(typed_passes.NativeLowering):  # type: ignore[misc]
    _name = "lower_for_linking"

    def run_pass(self, state: Any) -> bool:
        # Numba knows each compiled function by a built-in of its own. Called from Python, this one raises.
        entry_point = object().__sizeof__
        state.library = _Unoptimised(state.targetctx.codegen(), state.func_id.func_qualname)
        state.flags.no_compile = True
        super().run_pass(state)
        state.targetctx.insert_user_function(entry_point, state.cr.fndesc, [state.library])
        state.cr = state.cr._replace(cfunc=entry_point)
        return True


class _LinkOnly(compiler.Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [
            (_LowerForLinking if step is typed_passes.NativeLowering else step, about)
            for step, about in pipeline.passes
        ]
        pipeline.finalize()
        return [pipeline]


class Linkable(registry.CPUDispatcher):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any], **options: object) -> None:
        options |= {"nopython": True, "no_cpython_wrapper": True}
        super().__init__(function, targetoptions=options, pipeline_class=_LinkOnly)

    def get_call_template(self, args: Sequence[Any], kws: Mapping[str, Any]) -> Any:
        return super().get_call_template(tuple(map(_widest, args)), kws)


def _widest(argument: Any) -> Any:
    plain = types.unliteral(argument)
    return types.int64 if isinstance(plain, types.Integer) and plain.signed else plain
