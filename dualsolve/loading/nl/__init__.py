"""AMPL's .nl files, which Pyomo and JuMP write too, and the .sol files that answer them.

The format is that of D. M. Gay, "Writing .nl Files" (2005).
"""
