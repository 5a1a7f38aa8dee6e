"""Linear algebra and minimizers that the methods share."""
