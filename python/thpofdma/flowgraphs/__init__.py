"""Whole flowgraphs, as the command line runs them."""
