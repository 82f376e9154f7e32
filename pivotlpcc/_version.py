__version__ = "0.2.0"
BANNER = f"pivotlpcc {__version__}"
