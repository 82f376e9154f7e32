"""The LP format of CPLEX."""
