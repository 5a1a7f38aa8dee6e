"""The sections and formulas of a problem file, read into a Model."""
