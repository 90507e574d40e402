"""The GNU Radio blocks. Users reach them as `from gnuradio import rulact`."""

from rulact.core.errors import MissingDependencyError

try:
    from gnuradio import gr  # noqa: F401
except ImportError as error:
    raise MissingDependencyError(
        f"this needs GNU Radio 3.10, which this Python cannot import ({error}). Install it "
        "(Debian: apt install gnuradio) and use its Python; `gr-rulact doctor` shows how"
    ) from error
