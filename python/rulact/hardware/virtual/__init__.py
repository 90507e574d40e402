"""A rig made of software, served on the loopback address, to rehearse and test with."""
