import numpy as np
import pytest
from scipy import ndimage

from rulact import InputError, Path
from rulact.study.metrics import match_paths, roi_ssim, ssim_map


def pictures(shape=(31, 60)):
    rng = np.random.default_rng(0)
    a = ndimage.gaussian_filter(rng.random(shape) ** 60, 1)
    b = a + 0.3 * ndimage.gaussian_filter(rng.random(shape) ** 60, 1)
    return a / a.max(), b / b.max()


def test_map_is_scikit_images_away_from_the_edges():
    reference = pytest.importorskip("skimage.metrics").structural_similarity
    a, b = pictures()
    _, expected = reference(
        a, b, data_range=1, gaussian_weights=True, use_sample_covariance=False, full=True
    )
    assert ssim_map(a, b)[5:-5, 5:-5] == pytest.approx(expected[5:-5, 5:-5], abs=1e-9)


def test_score_is_the_papers_sum_written_out():
    a, b = pictures()
    line = np.exp(-(np.arange(-5, 6) ** 2) / 4.5)
    window = np.outer(line, line) / line.sum() ** 2
    padded = [
        np.pad(np.pad(x, ((5, 5), (0, 0)), "symmetric"), ((0, 0), (5, 5)), "wrap") for x in (a, b)
    ]
    scores, weights = [], []
    for i, j in np.ndindex(a.shape):
        p, q = (x[i : i + 11, j : j + 11] for x in padded)
        if max(p.max(), q.max()) > 0.4:
            mp, mq = np.sum(window * p), np.sum(window * q)
            spread = np.sum(window * ((p - mp) ** 2 + (q - mq) ** 2))
            shared = np.sum(window * (p - mp) * (q - mq))
            level = (2 * mp * mq + 1e-4) / (mp**2 + mq**2 + 1e-4)
            scores.append(level * (2 * shared + 9e-4) / (spread + 9e-4))
            weights.append(np.cos(np.radians(-90 + 6 * i)))
    assert 0 < len(scores) < a.size
    assert roi_ssim(7 * a, b / 1e9) == pytest.approx(np.average(scores, weights=weights))


def test_empty_and_bad_pictures():
    a, _ = pictures()
    assert roi_ssim(a, a) == pytest.approx(1)
    assert roi_ssim(0 * a, 0 * a) == 1
    assert roi_ssim(a, 0 * a) < 0.1
    for bad in (a[1:], -a, a * np.nan):
        with pytest.raises(InputError):
            roi_ssim(a, bad)


def test_paths_match_across_the_seam_and_the_pole():
    truth = [Path(179.9, 0, 0), Path(0, 89.9, 0), Path(40, 0, 0)]
    match = match_paths([Path(180, 89.8, 0), Path(42, 0, 0), Path(-179.7, 0, 0)], truth, 1)
    assert match.errors_deg == pytest.approx([0.4, 0.3, 2])
    assert (match.recall, match.false, list(match.nearest)) == (2 / 3, 1, [2, 0, 1])
    assert match.rms_error_deg == pytest.approx(np.sqrt(0.125))
    nothing = match_paths([], truth, 1)
    assert (nothing.recall, nothing.false, nothing.rms_error_deg) == (0, 0, None)
    assert match_paths(truth, [], 1).false == 3
