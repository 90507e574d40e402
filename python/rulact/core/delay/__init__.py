"""From frequency to delay: what all three fusion rules need of a wideband scan."""
