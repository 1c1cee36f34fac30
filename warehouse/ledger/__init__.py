"""The directory on the disk: its stored versions, its earlier formats, and what a run takes from the previous one."""
