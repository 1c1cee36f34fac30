"""Tables of test data, read by the column."""
