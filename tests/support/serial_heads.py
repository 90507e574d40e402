"""Controllers on a pseudo-terminal, behind Hamlib's real back ends. They note their targets."""

import re
from contextlib import closing, contextmanager

import numpy as np

from rulact.hardware.virtual.dummy_rotator import DummyRotator
from rulact.hardware.virtual.serial_head import SerialHead


class Gs232(SerialHead):
    """It arrives at once, but for `short_deg`. `sent` has every target, as on the wire."""

    def __init__(self, short_deg):
        self.sent, self.short_deg = [], short_deg
        super().__init__(1e9)

    def go_to(self, target_deg):
        self.sent.append(list(target_deg))
        way = target_deg - self.position()
        super().go_to(target_deg - np.clip(way, -self.short_deg, self.short_deg))


class Easycomm(Gs232):
    def obey(self, received):
        *lines, rest = received.split(b"\n")
        answer = b""
        for line in lines:
            azimuth, elevation = self.position()
            if target := re.match(rb"AZ([-\d.]+) EL([-\d.]+)", line):
                self.go_to(np.array(target.groups(), float))
            elif asked := re.findall(rb"AZ|EL", line):
                values = {b"AZ": azimuth, b"EL": elevation}
                answer += b" ".join(b"%s%.1f" % (name, values[name]) for name in asked) + b"\n"
        return answer, rest


class Rot2Prog(Gs232):
    """One pulse per degree. Frames have 13 bytes, and angles are 360 too high."""

    def obey(self, received):
        answer = b""
        while len(received) >= 13:
            frame, received = received[:13], received[13:]
            if frame[11] == 0x2F:
                self.go_to(np.array([int(frame[1:5]), int(frame[6:10])]) - 360.0)
            else:
                first, second = (map(int, f"{(a + 360) * 10:04.0f}") for a in self.position())
                answer += bytes([0x57, *first, 1, *second, 1, 0x20])
        return answer, received


@contextmanager
def back_end(model, *options, short_deg=0):
    """A head whose rotctld listens on its `port`. `options` are rotctld's."""
    kind = {2: Easycomm, 6: Gs232, 9: Rot2Prog}[model // 100]
    with closing(kind(short_deg)) as head:
        # Without its pauses between writes, which only a real serial line needs.
        daemon = DummyRotator(0, "post_write_delay=0", model, ["-r", head.device, *options])
        with closing(daemon):
            head.port = daemon.port
            yield head
