"""`make check-faults`: a whole installation under load, while its parts fail."""
