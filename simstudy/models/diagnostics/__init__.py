"""Hypothesis tests for residuals, segments and series. Each returns a `TestResult`."""

from simstudy.models.diagnostics.batteries import residual_tests, segment_tests
from simstudy.models.diagnostics.independence import bds, bds_grid
from simstudy.models.diagnostics.residuals import (
    autocorrelations,
    box_pierce,
    equal_variances,
    jarque_bera,
    kolmogorov_smirnov,
    ljung_box,
    mcleod_li,
    partial_autocorrelations,
    shapiro_wilk,
    zero_mean,
)
from simstudy.models.diagnostics.serial import durbin_watson
from simstudy.models.diagnostics.stability import chow
from simstudy.models.diagnostics.unit_roots import adf, phillips_perron

__all__ = [
    "adf",
    "autocorrelations",
    "bds",
    "bds_grid",
    "box_pierce",
    "chow",
    "durbin_watson",
    "equal_variances",
    "jarque_bera",
    "kolmogorov_smirnov",
    "ljung_box",
    "mcleod_li",
    "partial_autocorrelations",
    "phillips_perron",
    "residual_tests",
    "segment_tests",
    "shapiro_wilk",
    "zero_mean",
]
