"""Formulas as MATLAB writes them: expression strings, elementary functions and their arguments."""
