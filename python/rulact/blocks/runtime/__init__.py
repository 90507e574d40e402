"""What GNU Radio needs of the blocks."""
