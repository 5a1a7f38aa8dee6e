"""Closing a duality gap from both sides: the dual raises a bound, and recovery lowers a point."""
