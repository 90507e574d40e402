"""Scene files: tables of paths, and ray tracers' output."""
