"""Keeping results: tables of values, and whole functions in files."""

from chebfrac._keeping.functions import load, save
from chebfrac._keeping.tables import Table, table

__all__ = ["Table", "load", "save", "table"]
