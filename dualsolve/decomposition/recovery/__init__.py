"""Feasible points from minimizers of the Lagrangian: the upper side of the gap."""
