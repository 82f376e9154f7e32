"""The comparison with other solvers, the differential run, and the asv suites."""
