"""The benchmark: `make bench`. docs/reference/performance.md gives its method."""
