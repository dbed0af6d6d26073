"""From a `Model` to series on a mesh: by `marching`, or with `adaptive` on all cells at once."""
