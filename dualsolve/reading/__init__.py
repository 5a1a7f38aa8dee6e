"""Files to a Model; every error has a place."""
