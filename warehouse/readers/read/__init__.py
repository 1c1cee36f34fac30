"""Reads records, test data and weather from a grid by a layout, and accounts for the cells that it takes."""
