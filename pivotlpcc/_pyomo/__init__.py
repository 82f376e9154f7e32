"""Pyomo models in, and solutions back. ``pivotlpcc.pyomo`` is the public face."""
