"""`gr-rulact watch`: the sphere display, fed by a flowgraph's ZeroMQ publisher."""

import argparse
import signal
import threading

from rulact.cli.flags import add_flags, given_settings
from rulact.core.errors import InputError
from rulact.net.address import DEFAULT_ADDRESS, with_port
from rulact.settings.blocks import DisplaySettings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "address",
        nargs="?",
        default=DEFAULT_ADDRESS,
        metavar="ADDRESS",
        help="the publisher's address: HOST, PORT or HOST:PORT (default: %(default)s)",
    )
    add_flags(parser, DisplaySettings, ("range_db", "whole_scans", "out_dir"))


def run(args: argparse.Namespace) -> int:
    from rulact.net.feed import Subscriber
    from rulact.view.qt.start import application

    address = with_port(args.address, DEFAULT_ADDRESS)
    app = application()
    from rulact.view.qt.display import SphereDisplay

    display = SphereDisplay(DisplaySettings(**given_settings(args, DisplaySettings)))
    display.setWindowTitle(f"gr-rulact watch {address}")
    display.resize(display.sizeHint().boundedTo(app.primaryScreen().availableSize()))
    subscriber, closed = Subscriber(address), threading.Event()

    def read() -> None:
        foreign = ""
        while not closed.is_set():
            try:
                if (message := subscriber.receive(0.1)) is not None:
                    display.latest.add(message)
                    foreign = ""
            except InputError as error:
                foreign = str(error)
            display.show_link(subscriber.address, subscriber.connected, foreign)

    reader = threading.Thread(target=read)
    # Python's own handler would raise inside a Qt slot, and that aborts.
    before = signal.signal(signal.SIGINT, lambda *_: app.exit(130))
    reader.start()
    try:
        display.show()
        return app.exec_()
    finally:
        closed.set()
        reader.join()
        subscriber.close()
        signal.signal(signal.SIGINT, before)
