"""Numerical building blocks that know nothing of any model. None of them is public.

docs/architecture.md lists the modules. Nothing is imported here, since most of them need numba.

A family uses these unless it has a reason not to. The look-alikes that stay apart, and why:

Optimisers
    numba cannot cache a kernel that takes its objective as an argument, so each loop stays with its
    likelihood. They are also four methods. `ar` has an exact Hessian, for Newton's method; `arma`
    only a gradient, for BFGS; `markov` scales limited-memory BFGS by EM's information; and `star`
    damps Newton's steps within bounds.
Least squares
    `common.regression` uses the SVD, which survives collinear columns. `ar.regression` works from
    lagged products, with no lag matrix. `threshold.kernels` eliminates many runs of rows side by
    side, and `breaks` rotates one point into many factors, so that their inner loops vectorise.
    `regimes.merging` steps over a repeated column where `cholesky` stops.
Standard errors
    `arma`, `markov` and `mixture` each build their own information matrix, and invert it with
    `information`. `star` does not: its sandwich needs a Hessian that may be indefinite at a bound.
Standard units
    `common.scaling` takes the mean and the standard deviation. `markov` takes medians, since its
    variance floor must not depend on outliers. `ar` divides by the largest deviation, which cannot
    overflow in a batch that nobody has checked. SETAR and STAR sum the squares by a dot product,
    which is quicker for one series and rounds differently.
"""
