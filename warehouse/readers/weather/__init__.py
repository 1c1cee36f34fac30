"""The fixed formats of weather, and the checks that make any rows of weather one year on a sound clock."""
