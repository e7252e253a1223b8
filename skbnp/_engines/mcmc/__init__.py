"""The exact samplers: the chain, the moves on a partition, and a file or folder for each prior."""
