"""What can be said of a problem and its answer, beyond solving it."""
