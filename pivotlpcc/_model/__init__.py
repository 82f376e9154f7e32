"""Models, results, options and their checks. Every other package may use this one."""
