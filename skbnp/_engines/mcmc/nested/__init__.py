"""Exact MCMC for the nested priors, with the weights of both levels integrated out."""
