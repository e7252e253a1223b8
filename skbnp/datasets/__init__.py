"""Simulated grouped data whose true clusters are known, from the studies in the models' papers."""

from skbnp.datasets._nested import make_nested_multivariate, make_nested_univariate
from skbnp.datasets._plaid import make_plaid_study
from skbnp.datasets._semi_hdp import make_semi_hdp_scenario

__all__ = [
    "make_nested_multivariate",
    "make_nested_univariate",
    "make_plaid_study",
    "make_semi_hdp_scenario",
]
