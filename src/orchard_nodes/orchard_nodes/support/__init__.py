"""What runs the nodes for the demo, the tests and the benchmarks."""
