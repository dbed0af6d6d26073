"""MATLAB's syntax, for files and for expression strings: `tokens`, then `parser`, then a `tree`."""
