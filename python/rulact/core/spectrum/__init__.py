"""Pictures of the sphere: min and joint fusion, the cube's response, and their peaks."""
