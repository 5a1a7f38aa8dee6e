"""Enclosures of a graph's blocks over boxes, for proofs of global bounds."""
