"""Engines for the nested priors of D'Angelo and Denti, whose distributions share their atoms."""
