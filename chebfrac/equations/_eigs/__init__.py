"""Eigenvalues: `pencil` finds them on one mesh, and `modes` refines that mesh."""
