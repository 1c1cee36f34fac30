"""From bytes to cells: delimited text, workbooks and Parquet. Nothing here knows what a cell means."""
