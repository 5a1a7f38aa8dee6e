"""From a path to a Problem, and the other things that a user names by a path."""
