"""The PDUs that carry views, spectra, paths and status.

Each is (metadata, flat array). The metadata has `topic`, the counters `scan` and `orientation`,
and the whole header as UTF-8 JSON in `json`: free text as symbols would never be freed.
"""

import json
from contextlib import suppress
from typing import Any

import msgspec
import numpy as np
import pmt

from rulact.acquire.dwell import ViewSetup
from rulact.acquire.finding_fields import finding_fields
from rulact.acquire.view import View
from rulact.blocks.runtime import pmt_codec
from rulact.core.array.geometry import CONVENTION, Array
from rulact.core.errors import InputError
from rulact.core.findings import caveat
from rulact.core.model.result import Result
from rulact.net.message import Message
from rulact.net.result_fields import result_fields

# Programs unpack these rows, so a path's other fields are in the header alone.
PATH_COLUMNS = ("azimuth_deg", "elevation_deg", "power_db", "phase_deg", "std_deg")
_JSON, _WEIGHTS = pmt.intern("json"), pmt.intern("beam_weights")
_fast_json = msgspec.json.Encoder(enc_hook=lambda number: number.item()).encode


def read_message(pdu: Any) -> Message:
    """Unpack a view, spectrum, paths or status PDU into its `topic`, `header` and shaped `array`.

    They are those of the ZeroMQ wire format.
    """
    try:
        meta = pmt.car(pdu)
        header = json.loads(pmt_codec.to_bytes(pmt.dict_ref(meta, _JSON, pmt.PMT_NIL)))
        array = pmt_codec.to_array(pmt.cdr(pdu)).reshape(header["shape"])
        weights = pmt.dict_ref(meta, _WEIGHTS, pmt.PMT_NIL)
        weights = None if pmt.is_null(weights) else pmt_codec.to_array(weights)
        return Message(header["topic"], header, array, weights)
    except (ValueError, TypeError, KeyError, RuntimeError):
        raise InputError(f"this is not a gr-rulact message: {str(pdu)[:80]}") from None


def make_pdu(
    topic: str, header: dict[str, Any], array: Array | None = None, weights: Array | None = None
) -> Any:
    array = np.zeros(0, np.uint8) if array is None else array
    whole = header | {"topic": topic, "shape": array.shape, "dtype": array.dtype.str}
    meta = {name: whole.get(name) for name in ("topic", "scan", "orientation")}
    return pmt_codec.to_pdu(meta | {"json": _encode(topic, whole), "beam_weights": weights}, array)


def _encode(topic: str, header: dict[str, Any]) -> bytes:
    # A digital array sends a view for each dwell, and msgspec is ten times as fast. It would turn
    # the infinities of a path's fields into null, and refuses a file name that is not UTF-8.
    if topic == "view":
        with suppress(UnicodeEncodeError):
            return _fast_json(header)
    return json.dumps(header).encode()


def read_view(pdu: Any) -> View:
    message = read_message(pdu)
    if message.topic != "view":
        raise InputError(f"a {message.topic} message came to a view port; connect the combiner's")
    return View.from_header(message.header, message.array, message.beam_weights)


def result_pdus(result: Result | str, setup: ViewSetup, sink: str, views: int) -> tuple[Any, Any]:
    """The spectrum and the paths. `sink` is the rule asked for, `fusion` the one used.

    With the text of a refusal as `result` both are empty, so that a display drops its picture.
    """
    counters = ("run", "scan", "orientation", "orientations", "final")
    header = {name: getattr(setup, name) for name in counters} | {"sink": sink, "views": views}
    if isinstance(result, str):
        header |= {"fusion": sink, "refusal": result, "paths": []}
        header |= finding_fields([caveat("refused", result)])
    else:
        header |= result_fields(result) | {"convention": CONVENTION}
    power = np.zeros((0, 0)) if isinstance(result, str) else result.power
    rows = [[path[name] for name in PATH_COLUMNS] for path in header["paths"]]
    table = np.array(rows, float).reshape(-1, len(PATH_COLUMNS))
    return (
        make_pdu("spectrum", header, power.astype(np.float32)),
        make_pdu("paths", header | {"columns": PATH_COLUMNS}, table),
    )
