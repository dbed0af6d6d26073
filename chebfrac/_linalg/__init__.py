"""Linear algebra of functions: `samples` makes a matrix of them, and `factors` works on that."""
