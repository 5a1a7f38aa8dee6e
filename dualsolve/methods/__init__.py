"""One module for each method.

A method's `iterates(problem, options, tolerance)` yields the start and then one iterate after
another. It never prints, times itself or decides that it is optimal; it raises Halt when it can go
no further. Its `objection(problem)`, if it has one, says why a problem does not suit it.
"""
