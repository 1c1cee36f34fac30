"""The sample of SAM's library that test_libraries.py imports. The readers' tests are in tests/readers."""

from tests.readers.support import SAM

__all__ = ["SAM"]
