"""The block of Gaussian columns, with one covariance, and the latent cells within it."""
