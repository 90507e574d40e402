"""From a dwell's samples to one value per channel: a pilot tone, or a covariance."""
