"""The four papers' studies, one script each."""
