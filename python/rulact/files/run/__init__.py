"""The state of a scan in progress: its checkpoints, and how it is resumed."""
