"""The 2003 lecture notes on switching models: their claims, put to the test."""

from .report import reproduce

__all__ = ["reproduce"]
