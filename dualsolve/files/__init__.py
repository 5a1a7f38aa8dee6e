"""Bytes to text, YAML trees and tables; every error has a place."""
