"""From the user's callable to a `Model`: `stated` for `solve`, `initial_value` for `solve_ivp`."""
