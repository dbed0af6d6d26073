"""Minimising J over curves. `solver` is the way in, and calls the steps in their order."""
