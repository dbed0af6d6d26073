"""Functions as piecewise Chebyshev series, accurate up to their singular points."""
