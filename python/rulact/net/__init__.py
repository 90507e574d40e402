"""The ZeroMQ feed, remote control and their wire format."""
