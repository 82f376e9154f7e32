"""Cuts for pairs and integers, made at the root."""
