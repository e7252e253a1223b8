"""Bayesian nonparametric mixtures for grouped data."""

__version__ = "0.1.0"
