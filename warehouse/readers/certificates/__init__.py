"""SRCC OG-100 certification sheets."""
