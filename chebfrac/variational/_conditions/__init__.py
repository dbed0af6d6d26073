"""The necessary conditions of the paper's theorems, evaluated along a given curve."""
