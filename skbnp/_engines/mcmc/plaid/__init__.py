"""The sampler of the plaid atoms model, and of the HDP, fractional and Dirichlet processes."""
