"""The warehouse on disk: files named by their content, the journal of runs, and the DuckDB file made from them."""
