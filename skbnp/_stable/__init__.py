"""The weights V(n, k) of σ-stable Poisson-Kingman partitions, for the sampler and the priors.

A partition of n rows into clusters of sizes n_1, ..., n_k has probability
V(n, k) Π_c (1 - σ)(2 - σ)...(n_c - 1 - σ). V depends on the tilting h: the total mass T has a
density proportional to h(t) times the σ-stable one.
"""
