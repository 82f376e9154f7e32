"""Random problems and independent oracles, shared by all tests."""
