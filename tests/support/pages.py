"""What a figure shows."""

from unittest.mock import patch

import numpy as np
from matplotlib.text import Text

PEAK_COLOR = (251, 252, 191)  # the top of the colour scale


def rendered(page):
    """The page's pixels and words, once it is known that no word runs off it."""
    # Only those that are drawn count: an axis also holds labels for ticks beyond its ends.
    with patch.object(Text, "draw", autospec=True, side_effect=Text.draw) as draw:
        page.figure.canvas.draw()
    texts = [call.args[0] for call in draw.call_args_list]
    texts = [text for text in texts if text.get_visible() and text.get_text()]
    for text in texts:
        corners = text.get_window_extent().get_points()
        assert all(page.figure.bbox.contains(*corner) for corner in corners), text
    pixels = np.asarray(page.figure.canvas.buffer_rgba())[::-1, :, :3].astype(int)
    return pixels, " | ".join(text.get_text() for text in texts)
