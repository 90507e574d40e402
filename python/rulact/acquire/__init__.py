"""From samples to a scan, free of GNU Radio."""
