"""The array: directions, geometry, response to a wave, beam codebooks and the mounting."""
