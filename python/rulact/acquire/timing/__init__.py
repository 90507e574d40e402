"""When each sample was taken: the stream's clock, lost samples and latency."""
