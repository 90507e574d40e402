"""The live display and its widgets. Only these modules import Qt."""
