"""The asv suites. They use only the public interface."""
