"""The semi-hierarchical Dirichlet process, by exact MCMC."""
