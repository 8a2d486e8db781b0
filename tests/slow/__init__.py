"""Runs at a real registry's size."""
