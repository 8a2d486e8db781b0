"""What the system tests, the interoperability tests, the benchmarks and the demo share."""
