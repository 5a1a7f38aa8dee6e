"""Workbooks. calamine reads the values, but gives a blank for an error or a formula with no value.

So the module of each format looks for just those cells, and for the merged ranges that calamine
does not report.
"""
