"""Nothing moves unasked, and a halt that fails is the error that the user sees."""

import subprocess
import sys
import time
from contextlib import contextmanager

import numpy as np
import pmt
import pytest

from gnuradio import blocks, gr, rulact
from rulact import RigError
from rulact.commands import Command
from rulact.hardware import driver_thread
from rulact.hardware.driver_thread import DriverThread, HaltError
from support.flowgraphs import Bench, Rotator, wait_until

FOR_EVER_S = 600


class Jammed(Rotator):
    def stop(self):
        super().stop()
        raise OSError("the brake is off")


def rig(rotator, **settings):
    top = gr.top_block()
    return top, Bench().receiver(top, positioner=rotator, latency_s=0.005, **settings)


@contextmanager
def moving(rotator, **settings):
    top, receiver = rig(rotator, **settings)
    top.start()
    try:
        wait_until(lambda: rotator.moving)
        yield top, receiver.controller
    finally:
        top.stop()
        top.wait()
    rulact.raise_failure(top)


def in_state(controller, state):
    wait_until(lambda: controller.status["state"] == state)


def relock(top):
    top.lock()
    top.unlock()
    time.sleep(0.1)


def test_a_stop_halts_the_move_and_only_a_start_moves_again():
    rotator = Rotator(FOR_EVER_S)
    with moving(rotator) as (top, controller):
        controller.control("stop")
        wait_until(lambda: not rotator.moving)
        in_state(controller, "idle")
        controller.control("start")
        controller.control("stop")
        time.sleep(0.1)
        moves = len(rotator.moves)
        relock(top)
        assert (len(rotator.moves), rotator.moving) == (moves, False)
        rotator.move_s = 0
        controller.control("start")
        in_state(controller, "done")


def test_a_start_straight_after_a_stop_is_not_halted_by_it():
    rotator = Rotator(FOR_EVER_S)
    with moving(rotator) as (_, controller):
        rotator.move_s = 0.01
        controller.control("stop")
        controller.control("start")
        in_state(controller, "done")
    assert len(rotator.moves) == 1 + 3


def test_unlock_goes_on_with_a_running_scan_and_not_with_a_paused_one():
    rotator = Rotator(0.1)
    with moving(rotator) as (top, controller):
        wait_until(lambda: len(rotator.moves) == 2)
        relock(top)
        controller.control("pause")
        relock(top)
        in_state(controller, "paused")
        moves = len(rotator.moves)
        relock(top)
        assert (len(rotator.moves), rotator.moving) == (moves, False)
        controller.control("start")
        in_state(controller, "done")
        assert controller.status["scan"] == 0
    assert len(rotator.moves) <= moves + 3


def test_a_failure_elsewhere_halts_the_move():
    rotator = Rotator(FOR_EVER_S)
    with pytest.raises(OSError, match="full"), moving(rotator) as (_, controller):
        controller.chain()[-1].fail(OSError("the disk is full"))
        assert rotator.stopped.wait(60)
        in_state(controller, "failed")
    assert len(rotator.moves) == 1


def test_a_rig_on_the_message_ports_is_told_to_halt():
    (top, receiver), store = rig(None), blocks.message_debug()
    top.msg_connect(receiver, "command", store, "store")
    top.start()
    wait_until(store.num_messages)
    receiver.controller.control("stop")
    wait_until(lambda: store.num_messages() > 1)
    top.stop()
    top.wait()
    assert [pmt.to_python(store.get_message(i))["kind"] for i in (0, 1)] == ["move", "halt"]


@pytest.mark.parametrize("how", ["stop", "top.stop", "lock"])
def test_a_failed_halt_is_an_error_however_it_was_asked_for(how, caplog):
    expected = pytest.raises(HaltError, match="MAY STILL BE MOVING.*the brake is off")
    with expected, moving(Jammed(FOR_EVER_S)) as (top, controller):
        if how != "top.stop":
            controller.control("stop") if how == "stop" else relock(top)
            top.wait()
    assert caplog.records[0].levelname == "CRITICAL"


def test_a_failed_halt_comes_before_the_error_that_called_for_it():
    with pytest.raises(HaltError, match="brake is off. Before that: a driver failed"):
        rulact.run(rig(Jammed("long"))[0])


@pytest.mark.parametrize("kind, expected", [(Rotator, KeyboardInterrupt), (Jammed, HaltError)])
def test_ctrl_c_halts_even_while_starting_and_a_failed_halt_comes_before_it(kind, expected):
    rotator = kind(FOR_EVER_S)
    top, _ = rig(rotator)

    def interrupted(start=top.start):
        start()
        wait_until(lambda: rotator.moving)
        raise KeyboardInterrupt

    top.start = interrupted
    with pytest.raises(expected):
        rulact.run(top)
    assert not rotator.moving


def test_a_move_that_ignores_its_stop_is_a_failed_halt_and_the_next_is_dropped(monkeypatch):
    monkeypatch.setattr(driver_thread, "HALT_TIMEOUT_S", 0.2)
    rotator, errors = Rotator(FOR_EVER_S), []
    rotator.stop = lambda: None
    drivers = DriverThread(rotator, None, errors.append)
    for number in (1, 2):
        drivers.submit(Command(number, "move", 0, 0, 0, np.ones(3)))
    wait_until(lambda: rotator.moving)
    drivers.close()
    rotator.stopped.set()
    drivers._thread.join()
    assert [type(error) for error in errors] == [HaltError] and isinstance(errors[0], RigError)
    assert len(rotator.moves) == 1 and not drivers.replies


def test_a_program_that_ends_without_stopping_halts_the_rotator():
    program = """
import numpy, time
from rulact.commands import Command
from rulact.hardware.driver_thread import DriverThread
class Rotator:
    on = False
    def move_to(self, axis):
        self.on = True
        while self.on: time.sleep(0.01)
    def stop(self):
        self.on = print("halted")
rotator = Rotator()
DriverThread(rotator, None, print).submit(Command(1, "move", 0, 0, 0, numpy.ones(3)))
while not rotator.on: pass
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, timeout=60)
    assert set(done.stdout.split()) == {b"halted"}
