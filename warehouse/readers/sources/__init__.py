"""From paths to bytes and text: folders, archives, encodings, and files that are still being copied."""
