"""From cells to values: numbers, words, units, times and standards."""
