"""Every guess at how a grid is laid out. What it finds is a `Layout`, as a user would state it."""
