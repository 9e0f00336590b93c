"""A compiler pass that leaves out reference counts where a kernel only borrows its arrays.

numba counts the references to every array and every view of one, by atomic instructions. They are
much of the code to compile, and they slow a loop that takes rows of a matrix. A kernel that neither
creates an array nor returns one needs none, since its caller keeps the arguments alive.
"""

from numba.core import errors, ir, types
from numba.core.compiler import StateDict
from numba.core.compiler_machinery import AnalysisPass, register_pass

#: The operations of numba's IR that hand on an array, or a part of one, without creating any.
_HANDING_ON = {
    *("getattr", "static_getitem", "build_tuple", "cast"),
    *("getiter", "iternext", "pair_first", "pair_second", "exhaust_iter"),
}
_VIEWING_FUNCTIONS = (len, enumerate, zip)


@register_pass(mutates_CFG=False, analysis_only=True)
class DropReferenceCounts(AnalysisPass):
    """Runs just before lowering. Whatever it does not know to be harmless keeps the counts."""

    _name = "simstudy_drop_reference_counts"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: StateDict) -> bool:
        """Switch the counts off if that is safe. The IR is left unchanged."""
        function = _Function(state)
        if not state.targetctx.enable_nrt:
            function.refuse_returned_arrays()
        elif function.only_borrows():
            state.targetctx = state.targetctx.subtarget(enable_nrt=False)
        return False


class _Function:
    """A function whose types are known."""

    def __init__(self, state: StateDict) -> None:
        self._state = state

    def only_borrows(self) -> bool:
        state = self._state
        if state.func_ir.is_generator or self._is_counted(state.return_type):
            return False
        statements = (each for block in state.func_ir.blocks.values() for each in block.body)
        return all(map(self._is_plain, state.args)) and all(map(self._borrows, statements))

    def refuse_returned_arrays(self) -> None:
        """Between code with counts and code without, an array would be freed twice, or never."""
        state = self._state
        received = [
            state.calltypes[call].return_type
            for block in state.func_ir.blocks.values()
            for call in block.find_exprs("call")
            if isinstance(state.typemap[call.func.name], types.Dispatcher)
        ]
        if any(map(self._is_counted, [state.return_type, *received])):
            raise errors.TypingError(
                f"{state.func_id.func_name} has no reference counts, so it can neither return an "
                "array nor be given one back by a callee. Make it a plain @kernel."
            )

    def _is_counted(self, kind: types.Type) -> bool:
        return self._state.targetctx.data_model_manager[kind].contains_nrt_meminfo()

    def _is_plain(self, kind: types.Type) -> bool:
        """Not a list or the like, which may let go of an array while we hold it."""
        if isinstance(kind, types.BaseTuple):
            return all(map(self._is_plain, kind))
        return isinstance(kind, types.Array) or not self._is_counted(kind)

    def _any_counted(self, variables: list[ir.Var]) -> bool:
        return any(self._is_counted(self._state.typemap[each.name]) for each in variables)

    def _borrows(self, statement: ir.Stmt) -> bool:
        if isinstance(statement, ir.SetItem | ir.StaticSetItem):
            # Copying one array into another may need a temporary one.
            others = [each for each in statement.list_vars() if each is not statement.target]
            return not self._any_counted([statement.value, *others])
        if isinstance(statement, ir.DynamicRaise | ir.DynamicTryRaise):
            return False  # its arguments are copied to new memory
        if isinstance(statement, ir.Print):
            return not self._any_counted(statement.list_vars())
        if not isinstance(statement, ir.Assign) or not isinstance(statement.value, ir.Expr):
            return True
        expression = statement.value
        if expression.op in _HANDING_ON or not self._any_counted(statement.list_vars()):
            return True
        if expression.op == "getitem":
            return not self._any_counted([expression.index])  # an array as the index copies
        if expression.op != "call":
            return False
        callee = self._state.typemap[expression.func.name]
        if isinstance(callee, types.Dispatcher):
            return not self._any_counted([statement.target])
        is_record = isinstance(callee, types.NamedTupleClass)
        return is_record or getattr(callee, "typing_key", None) in _VIEWING_FUNCTIONS
