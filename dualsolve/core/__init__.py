"""The Problem, where the two wings meet, and the small types that every package shares."""
