"""From what users write to the functions of `chebfrac._core`."""
