"""The table, examples and figures of Tavares, Almeida and Torres (arXiv:1704.06486)."""
