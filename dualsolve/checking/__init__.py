"""Named runs against the values that a file expects of them."""
