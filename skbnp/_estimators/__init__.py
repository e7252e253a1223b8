"""One thin class per model, on one base."""
