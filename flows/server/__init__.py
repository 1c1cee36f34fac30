"""Prefect's server: finding one, starting a private one, serving a schedule, and what a run shows there."""
