"""`kernel`, the decorator that compiles a function. `models.compiler` holds its workings."""

from simstudy.models.compiler.jit import kernel

__all__ = ["kernel"]
