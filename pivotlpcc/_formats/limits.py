"""What a file may ask of us. docs/formats.rst states the same figures."""

MAX_BYTES = 2**30  # of a file, after decompression
MAX_EXPANSION = 200  # of a compressed file, beyond the first FREE_BYTES
FREE_BYTES = 2**24
MAX_SIZE = 10_000_000  # variables, rows or pairs that a header may declare
MAX_DEPTH = 100  # of JSON values
MAX_EXPRESSION_DEPTH = 10_000  # of AMPL expressions, where a long sum may be a chain
MAX_TERMS = 5_000_000  # made by multiplying out a file's AMPL expressions, plus one for each byte
