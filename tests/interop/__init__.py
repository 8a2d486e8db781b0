"""Tests against other implementations: `make check-interop`."""
