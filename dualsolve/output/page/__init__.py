"""Paragraphs and tables, their formats, and where they are written."""
