"""The ordinary dual function of a problem that falls apart into blocks (§14.4)."""
