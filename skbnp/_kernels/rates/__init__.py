"""The block of Poisson and negative binomial columns."""
