"""Variational inference for the nested priors. `fit.py` gives the outline."""
