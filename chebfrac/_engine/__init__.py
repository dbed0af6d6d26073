"""The one integral behind every operator."""
