"""What a point or a bound amounts to. Every claim is decided here."""
