"""All that steers numba, so that the models' kernels read as plain loops.

For writing kernels:

- `jit`: the `kernel` decorator, which models import from `models.common.jit`.
- `steering`: its variants, `non_literal`, a vectorised exponential, and `Lanes`.
- `references`: `by_reference`, for passing a large record of arrays.

Behind `kernel`:

- `build`: from a function to LLVM code, and from there to machine code.
- `borrowing`: the pass that leaves out reference counts.
- `lowering`: the pass that writes shorter code for loops and indexing.
- `disk_cache`: where the code is kept, and under which name.

All of it rests on numba's private parts, so `pyproject.toml` bounds numba's version. Before raising
the bound, and with an empty ``NUMBA_CACHE_DIR``:

1. Run ``tests/test_kernel_cache.py`` and ``tests/numerics``, and then the whole suite.
2. Check that numba still calls each private method that `jit`, `build` and `lowering` override.
   One that it has renamed can go unnoticed by the tests, and cost only time.
3. Run the rows ``cold_fits`` and ``warm_fit`` of ``benchmarks/release.py``, which show that.

Nothing is imported here, since importing numba is slow.
"""
