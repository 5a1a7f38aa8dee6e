"""The ways to minimize the Lagrangian's blocks, a class for each, and the choice among them."""
