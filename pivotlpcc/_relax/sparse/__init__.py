"""The revised simplex method on sparse factors, as a node solver."""
