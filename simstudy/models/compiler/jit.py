"""The `kernel` decorator: numba's `njit`, quicker to compile and to load.

`build` compiles, and `disk_cache` keeps the results. Kernels may call each other and
themselves, but not in a circle.
"""

from collections.abc import Callable
from contextlib import nullcontext
from functools import cached_property
from pathlib import Path
from typing import TypeVar, cast, overload

import numba
from numba.core import event, sigutils, types
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from simstudy import compiling
from simstudy.models.compiler import build, disk_cache

F = TypeVar("F", bound=Callable[..., object])
Arguments = tuple[types.Type, ...]

#: numba would take the last three from whichever caller comes first, so that a kernel's rounding
#: would depend on what had been run before.
_DEFAULTS = {
    "nopython": True,
    "error_model": "numpy",
    "nogil": True,
    "fastmath": False,
    "forceinline": False,
    "_nrt": True,
}
_NO_WRAPPERS = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}


class _CachedDispatcher(CPUDispatcher):
    """For each new tuple of argument types, loads the code or else makes and stores it."""

    is_cached = True
    suffix: str
    pack: Callable[[CompileResult], bytes]
    unpack: Callable[..., CompileResult]

    @global_compiler_lock
    def compile(self, signature: object) -> object:
        arguments = tuple(sigutils.normalize_signature(signature)[0])
        if arguments not in self.overloads:
            path = None
            if self.is_cached:
                path = disk_cache.path_of(self.py_func, arguments, self.suffix)
            if not self._load(path):
                compiling.announce()
                with disk_cache.turn_to_write(path) if path else nullcontext():
                    if not self._load(path):  # which another process may have written meanwhile
                        self._make(arguments)
                        self._store(path, self.overloads[arguments])
        return self.overloads[arguments].entry_point

    def _make(self, arguments: Arguments) -> None:
        super().compile(arguments)

    def _load(self, path: Path | None) -> bool:
        packed = disk_cache.read(path) if path else None
        if packed is None:
            return False
        try:
            code = self.unpack(packed, self.targetctx)
        except Exception:  # a pickle that names a class since moved can raise anything
            return False
        self.add_overload(code)
        return True

    def _store(self, path: Path | None, code: CompileResult) -> None:
        # Dynamic globals are addresses in this process.
        if path and not code.library.has_dynamic_globals:
            disk_cache.write(path, self.pack(code))


class _Body(_CachedDispatcher):
    """A kernel as other compiled code calls it."""

    suffix = ".body"
    pack = staticmethod(build.pack_body)
    unpack = staticmethod(build.unpack_body)

    def add_overload(self, body: CompileResult) -> None:
        self.overloads[tuple(body.signature.args)] = body
        self.targetctx.insert_user_function(body.entry_point, body.fndesc, [body.library])


class Kernel(_CachedDispatcher):
    """A kernel as Python calls it."""

    suffix = ".entry"
    pack = staticmethod(build.pack_entry)
    unpack = staticmethod(build.unpack_entry)

    @cached_property
    def body(self) -> _Body:
        """The same function, for other kernels."""
        options = self.targetoptions | _NO_WRAPPERS
        body = _Body(self.py_func, {}, options, build.BodyCompiler)
        body.is_cached = self.is_cached
        return body

    @property
    def _numba_type_(self) -> types.Dispatcher:
        return self.body._numba_type_

    def _make(self, arguments: Arguments) -> None:
        self.body.compile(arguments)
        body = self.body.overloads[arguments]
        self.add_overload(build.entry_of(body, self.targetoptions["nogil"]))

    def _compilation_chain_init_hook(self) -> None:
        """Here numba searches all installed packages for extensions. Compiling does so too."""


class _Announcer(event.Listener):
    """Hears when numba compiles a user's own function."""

    def on_start(self, _: event.Event) -> None:
        compiling.announce()

    def on_end(self, _: event.Event) -> None:
        pass


event.register("numba:compile", _Announcer())


@overload
def kernel(function: F, /) -> F: ...
@overload
def kernel(*, cache: bool = True, **options: object) -> Callable[[F], F]: ...
def kernel(
    function: F | None = None, /, *, cache: bool = True, **options: object
) -> F | Callable[[F], F]:
    """Compile on first call. Division by zero gives inf or NaN; options go to numba."""

    def decorate(function: F) -> F:
        if numba.config.DISABLE_JIT:
            return function
        disk_cache.register(function)
        compiled = Kernel(function, {}, _DEFAULTS | options)
        compiled.is_cached = cache
        return cast(F, compiled)

    return decorate if function is None else decorate(function)
