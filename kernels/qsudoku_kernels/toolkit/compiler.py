"""Numba's compiler, with the work that kernels do not need left out.

Numba optimises every function and makes its machine code, and then does both again within each
caller. Here a helper stops at plain LLVM, and a kernel is optimised once, with all that it calls.
Should any of this fail, as it might under a later Numba, the function is compiled in the usual way.
"""

import contextlib
import gc
from collections.abc import Iterator
from typing import Any

from numba import config, types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock

from qsudoku_kernels.toolkit import events

# These serve closures, expressions on whole arrays, and the counting of references.
_IDLE_PASSES = {"inline_closure_likes", "nopython_rewrites", "ir_legalization"}

_RESOLVED: dict[Any, Any] = {}


class _Typing:
    """Numba's typing context, which would search every template again for each `a + b`."""

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, arguments: Any, keywords: Any) -> Any:
        if isinstance(function, types.Dispatcher):  # or each constant would get a copy of it
            arguments = tuple(map(types.unliteral, arguments))
        call = function, tuple(arguments), tuple(dict(keywords).items())
        if _RESOLVED.get(call) is None:
            _RESOLVED[call] = self._context.resolve_function_type(function, arguments, keywords)
        return _RESOLVED[call]


class _Kernel(JITCodeLibrary):  # type: ignore[misc]
    """The code of one function. It takes in a private copy of each helper that it reaches."""

    def __init__(self, generator: Any, name: str) -> None:
        super().__init__(generator, name)
        self.enable_object_caching()
        self.modules: list[Any] = []
        self.callees: dict[Any, None] = {}  # an ordered set

    def add_llvm_module(self, module: Any) -> None:
        self.modules.append(module)

    def add_linking_library(self, library: Any) -> None:
        self.callees[library] = None
        if isinstance(library, _Helper):
            self.callees |= library.callees

    def finalize(self) -> None:
        whole, *others = (module.clone() for module in self.modules)
        for module in others:
            whole.link_in(module)
        exported = {symbol.name for symbol in _public(whole)}
        for library in self.callees:
            if isinstance(library, _Helper):
                for module in library.modules:
                    whole.link_in(module, preserve=True)
            else:
                super().add_linking_library(library)
        for symbol in _public(whole):
            if symbol.name not in exported:  # Numba sets a variable by its name, if it is in use
                symbol.linkage = "internal" if symbol.is_function else "linkonce_odr"
        super().add_llvm_module(whole)
        super().finalize()

    def _optimize_functions(self, _module: Any) -> None:
        """The passes over the whole module include these."""

    def _optimize_final_module(self) -> None:
        """Without Numba's first round, which only prepares to prune the counting of references."""
        made = self._codegen._module_pass_manager()
        manager, *builder = made if isinstance(made, tuple) else [made]  # by Numba's version
        manager.run(self._final_module, *builder)


class _Helper(_Kernel):
    """It has no machine code, unless a function that Numba compiled in its own way calls it."""

    @property
    def codegen(self) -> Any:
        return self

    def set_env(self, _name: str, _environment: Any) -> None:
        """There is no code to hand Python's objects to."""

    def get_pointer_to_function(self, _name: str) -> int:
        return 0

    def get_asm_str(self) -> Any:
        with global_compiler_lock:
            self._ensure_finalized()
        return super().get_asm_str()


def _public(module: Any) -> list[Any]:
    defined = (s for s in (*module.functions, *module.global_variables) if not s.is_declaration)
    return [symbol for symbol in defined if symbol.linkage.name in ("external", "common")]


class _Lean(Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        state, (pipeline,) = self.state, super().define_pipelines()
        kind = _Helper if state.flags.no_cpython_wrapper else _Kernel
        state.library = kind(state.targetctx.codegen(), state.func_id.func_qualname)
        state.typingctx = _Typing(state.typingctx)
        pipeline.passes = [step for step in pipeline.passes if step[0].name() not in _IDLE_PASSES]
        return [pipeline]


@contextlib.contextmanager
def _compiling() -> Iterator[None]:
    """Numba holds its lock meanwhile, so no other thread changes these two settings.

    Compiling makes millions of objects and frees few, so collecting them is time lost. And kernels
    have no meaning in plain Python, so NUMBA_DISABLE_JIT applies only to the user's own functions.
    """
    config.reload_config()
    collecting, disabled = gc.isenabled(), config.DISABLE_JIT
    gc.disable()
    config.DISABLE_JIT = False
    try:
        yield
    finally:
        config.DISABLE_JIT = disabled
        if collecting:
            if not gc.get_freeze_count():  # age them all, or the next collection would visit each
                gc.freeze()
                gc.unfreeze()
            gc.enable()


class Pipeline:
    """What Numba takes as a `pipeline_class`."""

    def __init__(self, *setting: Any) -> None:
        self._setting = setting

    def compile_extra(self, function: Any) -> Any:
        """Compile it for the types that were given."""
        for listener in events.BEFORE_COMPILING:
            listener()
        with _compiling():
            with contextlib.suppress(Exception):
                return _Lean(*self._setting).compile_extra(function)
            return Compiler(*self._setting).compile_extra(function)
