"""Numerical building blocks that know nothing of any model. None of them is public.

docs/architecture.md lists the modules. Nothing is imported here, since most of them need numba.
"""
