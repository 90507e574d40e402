"""Ready-made flowgraphs and radio sources."""

import rulact.blocks  # noqa: F401  (says what to install where GNU Radio is absent)
