"""Olteanu, A Descriptive Method to Evaluate the Number of Regimes in a Switching AR Model."""

from .reproduction import reproduce

__all__ = ["reproduce"]
