"""Which fault of the rig explains a scan that the plain fit does not."""
