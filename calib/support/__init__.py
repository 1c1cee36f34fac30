"""Tools that know nothing of the science: compiling, hashing, and the user's cache folder."""
