"""Factorizations, eigenvalues and the linear master. Both wings may use them."""
