"""`prefetch(array, index)` asks the processor to start loading an entry. It changes no result."""

from skbnp._numerics.backend import backend

prefetch = backend.prefetch
