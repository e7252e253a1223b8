"""Arithmetic that knows nothing of mixtures, and the extensions to numba that make it fast."""
