"""Inference engines: arrays in, draws out."""
