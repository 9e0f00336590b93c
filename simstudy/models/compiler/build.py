"""How a kernel becomes machine code, with less work than numba's own way.

numba optimises each function with all that it calls, and emits machine code and two wrappers for
it. A helper three calls deep goes through all that four times. Here there are two steps:

- A kernel's *body* is its LLVM code, with that of its callees. Other kernels need no more.
- Its *entry* is the body optimised as a whole, emitted, and wrapped for Python. Only a kernel that
  Python calls gets one.
"""

import copy
import operator
import pickle
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from types import SimpleNamespace

from llvmlite import binding as llvm
from llvmlite import ir
from numba.core import compiler, serialize, types
from numba.core.codegen import JITCodeLibrary, JITCPUCodegen
from numba.core.compiler import CompileResult
from numba.core.compiler_machinery import PassManager
from numba.core.cpu import CPUContext
from numba.core.environment import Environment
from numba.core.runtime import rtsys
from numba.core.targetconfig import ConfigStack
from numba.core.typed_passes import NativeLowering
from numba.core.typing import Context, Signature

from simstudy.models.compiler import disk_cache
from simstudy.models.compiler.borrowing import DropReferenceCounts
from simstudy.models.compiler.lowering import ShortLowering

#: How the mangled names of numba's own helpers begin, such as those behind `min` and `np.empty`.
_NUMBAS_OWN = "_ZN5numba"
#: By operator and operands' types.
_operator_signatures: dict[tuple[object, ...], Signature | None] = {}


class _BodyLibrary(JITCodeLibrary):
    """LLVM code that is only ever linked into other code."""

    #: With fast-math flags the optimiser chooses the order of sums. It then sees the kernel alone
    #: first, so that the order does not depend on the caller.
    has_fastmath = False

    def add_ir_module(self, module: ir.Module) -> None:
        if not self.has_fastmath:
            _keep_loops_rolled(module)
        super().add_ir_module(module)

    def _optimize_final_module(self) -> None:
        if self.has_fastmath:
            super()._optimize_final_module()

    def _finalize_final_module(self) -> None:
        for function in self._final_module.functions:
            # numba tells its helpers apart by a counter. Bodies come from different processes, in
            # which `min` and `max` may have got one name, so each body keeps its own.
            if function.name.startswith(_NUMBAS_OWN) and not function.is_declaration:
                function.linkage = "internal"
        self._finalize_dynamic_globals()
        self._finalized = True


class _HelperLibrary(_BodyLibrary):
    """The body of one of numba's helpers, which numba goes on to treat as if it could be run."""

    def _finalize_final_module(self) -> None:
        self._finalized = True

    @property
    def codegen(self) -> SimpleNamespace:
        return SimpleNamespace(set_env=lambda name, environment: None)


class _EntryLibrary(JITCodeLibrary):
    """Machine code that needs no other kernel's, and lends none to another."""

    def add_ir_module(self, wrapper: ir.Module) -> None:
        # The wrapper only unpacks arguments, but for a record of arrays it is very long.
        for function in wrapper.functions:
            if not function.is_declaration:
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        super().add_ir_module(wrapper)

    def _optimize_functions(self, wrapper: llvm.ModuleRef) -> None:
        wrapper.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        # Each function has an environment, and few use it. With this linkage the others are
        # dropped, and loading the entry need not import their modules.
        for variable in self._final_module.global_variables:
            if variable.linkage == llvm.Linkage.common:
                variable.linkage = "linkonce_odr"
        super()._optimize_final_module()
        for function in self._final_module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr:
                function.linkage = "internal"

    def _get_module_for_linking(self) -> llvm.ModuleRef:
        """Nothing links to an entry. numba stores this, and reads only the names in it."""
        names = [
            function.name
            for function in self._final_module.functions
            if function.linkage == llvm.Linkage.external and not function.is_declaration
        ]
        return llvm.parse_assembly("".join(f'@"{name}" = global i8 0\n' for name in names))


def _keep_loops_rolled(module: ir.Module) -> None:
    """Forbid unrolling loops of unknown length. They are still vectorised.

    LLVM would make up to eight copies of each, and a loop for the rest. That is a third of the
    machine code, and our loops run no faster for it.
    """
    rolled = module.add_metadata(["llvm.loop.unroll.runtime.disable"])
    for function in module.functions:
        earlier = set()
        for block in function.blocks:
            earlier.add(block)
            targets = block.terminator.operands
            if any(isinstance(target, ir.Block) and target in earlier for target in targets):
                loop = ir.MDValue(module, [rolled], name=str(len(module.metadata)))
                loop.operands = (loop, rolled)  # LLVM knows a loop's node by its naming itself
                block.terminator.set_metadata("llvm.loop", loop)


@contextmanager
def _helpers_as_bodies(codegen: JITCPUCodegen) -> Iterator[None]:
    """Spare the helpers that numba compiles meanwhile their machine code, too."""

    def create_library(name: str) -> JITCodeLibrary:
        is_helper = "<locals>" in name and ConfigStack().top().no_cpython_wrapper
        return (_HelperLibrary if is_helper else JITCodeLibrary)(codegen, name)

    outer, codegen.create_library = codegen.create_library, create_library
    try:
        yield
    finally:
        codegen.create_library = outer


@contextmanager
def _operators_typed_once(typing: Context) -> Iterator[None]:
    """numba would try all its templates for each operator in a kernel, and do so repeatedly."""
    resolve = typing.resolve_function_type

    def remembered(
        function: object, arguments: Sequence[types.Type], keywords: Mapping[str, types.Type]
    ) -> Signature | None:
        operation = getattr(function, "typing_key", function)
        if keywords or getattr(operation, "__module__", None) != operator.add.__module__:
            return resolve(function, arguments, keywords)
        key = (function, *arguments)
        if _operator_signatures.get(key) is None:
            _operator_signatures[key] = resolve(function, arguments, keywords)
        return _operator_signatures[key]

    typing.resolve_function_type = remembered
    try:
        yield
    finally:
        typing.resolve_function_type = resolve


class BodyCompiler(compiler.Compiler):
    """numba's pipeline, up to the LLVM code."""

    def compile_extra(self, function: Callable[..., object]) -> CompileResult:
        """Compile `function`, which is what numba asks of a pipeline."""
        self.state.flags.no_compile = True
        codegen = self.state.targetctx.codegen()
        with _helpers_as_bodies(codegen), _operators_typed_once(self.state.typingctx):
            body = super().compile_extra(function)
        # numba finds a callee by its entry point. A body has none, and anything unique will do.
        return body._replace(entry_point=body.fndesc)

    def define_pipelines(self) -> list[PassManager]:
        """numba's passes and two of ours, with a library that emits nothing."""
        state = self.state
        state.library = _BodyLibrary(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.has_fastmath = bool(state.flags.fastmath)
        # This number is part of the symbol's name. numba's counter differs between processes.
        key = disk_cache.key(state.func_id.func, state.args)
        if key is not None:
            state.func_id.unique_id = int(key[:12], 16)
        (pipeline,) = super().define_pipelines()
        lowering = [step for step, _ in pipeline.passes].index(NativeLowering)
        pipeline.passes[lowering] = (ShortLowering, "native lowering")
        pipeline.passes.insert(lowering, (DropReferenceCounts, "drop reference counts"))
        pipeline.finalize()
        return [pipeline]


def entry_of(body: CompileResult, release_gil: bool) -> CompileResult:
    """Machine code for `body`, which Python can call."""
    context = body.target_context
    context.refresh()
    # The wrapper keeps its constants in an environment, which numba shares between equal names.
    description = copy.copy(body.fndesc)
    description.env_name += "_entry"
    environment = Environment.from_fndesc(description)
    library = _EntryLibrary(context.codegen(), description.qualname)
    library.enable_object_caching()
    library.add_linking_library(body.library)
    library.add_linking_library(rtsys.library)
    with context.push_code_library(library):
        context.create_cpython_wrapper(library, description, environment, None, release_gil)
    entry = body._replace(
        library=library,
        fndesc=description,
        environment=environment,
        entry_point=context.get_executable(library, description, environment),
        type_annotation=None,
    )
    for used in entry._find_referenced_environments():  # a `print` in a kernel needs its own
        context.codegen().set_env(used.env_name, used)
    return entry


def pack_body(body: CompileResult) -> bytes:
    """What the cache keeps of a body."""
    description = copy.copy(body.fndesc)
    description.typemap = description.calltypes = None
    bitcode = body.library._final_module.as_bitcode()
    counts = body.target_context.enable_nrt
    return serialize.dumps((bitcode, description, body.signature, body.environment, counts))


def unpack_body(packed: bytes, context: CPUContext) -> CompileResult:
    """The reverse of `pack_body`."""
    bitcode, description, signature, environment, counts = pickle.loads(packed)
    library = _BodyLibrary(context.codegen(), description.qualname)
    library._final_module = llvm.parse_bitcode(bitcode)
    library._finalize_final_module()
    return compiler.compile_result(
        typing_context=context.typing_context,
        target_context=context.subtarget(enable_nrt=counts),
        entry_point=description,
        library=library,
        signature=signature,
        fndesc=description,
        environment=environment,
        objectmode=False,
        lifted=(),
    )


def pack_entry(entry: CompileResult) -> bytes:
    """What the cache keeps of an entry: numba's record, and the symbols that it refers to."""
    module = entry.library._final_module
    outside = [
        symbol.name
        for symbol in (*module.functions, *module.global_variables)
        if symbol.is_declaration and not symbol.name.startswith("llvm.")
    ]
    return serialize.dumps((outside, entry._reduce()))


def unpack_entry(packed: bytes, context: CPUContext) -> CompileResult:
    """The reverse of `pack_entry`.

    numba would first import all of its implementations and SciPy's linear algebra, which takes
    half a second. Finished code needs only the symbols that it refers to.
    """
    outside, record = pickle.loads(packed)
    if not all(map(llvm.address_of_symbol, outside)):
        rtsys.initialize(context)
    if not all(map(llvm.address_of_symbol, outside)):
        context.refresh()
    return CompileResult._rebuild(context, *record)
