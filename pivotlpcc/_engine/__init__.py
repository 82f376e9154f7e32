"""The compiled engine: pivoting on dense factors, and dives on a dense tableau."""
