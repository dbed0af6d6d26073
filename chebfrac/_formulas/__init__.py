"""Formulas as MATLAB writes them: its parser, its elementary functions and their arguments."""
