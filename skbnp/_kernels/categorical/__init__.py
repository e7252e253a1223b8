"""The block of columns with levels: categorical ones, and what is encoded as such."""
