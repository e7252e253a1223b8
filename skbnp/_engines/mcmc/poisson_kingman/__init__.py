"""Lomelí, Favaro and Teh, "A marginal sampler for σ-stable Poisson-Kingman mixture models"."""
