"""Generators for the papers' simulation studies."""

from skbnp.datasets._plaid import make_plaid_study

__all__ = [
    "make_plaid_study",
]
