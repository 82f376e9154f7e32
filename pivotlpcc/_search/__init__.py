"""The global search: presolve, cuts, one driver, and the explorers under it."""
