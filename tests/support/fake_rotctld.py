"""A scripted rotctld, for what Hamlib's dummy never does: jitter, hunt, garble, be old."""

import socketserver
import threading
from contextlib import contextmanager, suppress

STATE = "1\n1\nmin_az=0.0\nmax_az=360.0\nmin_el=0.0\nmax_el=90.0\nsouth_zero=0\ndone\n"


class _Session(socketserver.StreamRequestHandler):
    def handle(self):
        with suppress(OSError):
            for line in self.rfile:
                self.wfile.write(self._answer(*line.decode().split()).encode())

    def _answer(self, command, *values):
        fake = self.server
        fake.commands.append(command)
        if command == "\\dump_state":
            return fake.state
        if command == "+P":
            fake.target, fake.polls = tuple(map(float, values)), 0
        if command == "+S":
            return fake.halt
        if command != "+p":
            return "done:\nRPRT 0\n"
        fake.polls += 1
        reading = fake.read(fake.target, fake.polls) if fake.target else (0, 0)
        if isinstance(reading, str):
            return reading
        return "get_pos:\nAzimuth: {}\nElevation: {}\nRPRT 0\n".format(*reading)


@contextmanager
def fake_rotctld(read=lambda target, polls: target, state=STATE):
    """`read` gives the angles, or a raw answer, for each poll since the last command."""
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), _Session) as fake:
        fake.daemon_threads, fake.port = True, fake.server_address[1]
        fake.read, fake.state, fake.target, fake.polls, fake.commands = read, state, None, 0, []
        fake.halt = "stop:\nRPRT 0\n"
        threading.Thread(target=fake.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield fake
        finally:
            fake.shutdown()
