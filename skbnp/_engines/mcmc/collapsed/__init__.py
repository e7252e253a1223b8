"""Moves on a partition of the rows whose clusters are integrated out, for any prior."""
