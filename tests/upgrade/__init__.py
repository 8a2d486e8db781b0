"""Upgrades from each release in releases.txt to the programs on PATH."""
