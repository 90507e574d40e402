"""The paths of a wideband scan, in delay and direction, and the diffuse power around them.

`estimate` is the way in. The method follows RiMAX (Richter, "Estimation of radio channel
parameters: models and algorithms", 2005): specular paths are refined together by maximum
likelihood, and what they leave is described by its power over delay and direction.
"""
