"""The priors on weights, one file each. `interface.py` says what the engine asks of them."""
