"""The one driver, the one optimality check, and the Result."""
