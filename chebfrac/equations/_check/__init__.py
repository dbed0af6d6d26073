"""From series to an answer: its `estimate`, its functions, and the last `confirmation`."""
