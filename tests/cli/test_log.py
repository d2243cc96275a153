"""What a run says: a progress bar on a terminal, plain lines in a batch log."""

import contextlib
import fcntl
import os
import pty
import re
import struct
import termios
from concurrent.futures import ThreadPoolExecutor

import pytest

from support.systems import bath, case, stage

CONFIG = case("dumbbells") | {"stage": [stage(100_000, name="production", thermostat=bath("bussi", kT=0.03))]}


@pytest.fixture(scope="module")
def batch(module_vitrimd):
    return module_vitrimd.launch("run", module_vitrimd.write(CONFIG), "--out", "out", ranks=2)


def read_until_closed(descriptor):
    received = b""
    with contextlib.suppress(OSError):  # how Linux ends a terminal's stream
        while chunk := os.read(descriptor, 4096):
            received += chunk
    return received.decode()


def test_a_terminal_gets_a_bar_with_speed_and_time_left(vitrimd):
    screen, terminal = pty.openpty()
    fcntl.ioctl(terminal, termios.TIOCSWINSZ, struct.pack("4H", 24, 120, 0, 0))
    with ThreadPoolExecutor(1) as pool:
        reader = pool.submit(read_until_closed, screen)
        try:
            # Without mpirun, which would put a pipe in between.
            vitrimd.launch("run", vitrimd.write(CONFIG), "--out", "out", ranks=None, stderr=terminal)
        finally:
            os.close(terminal)
    os.close(screen)

    shown = reader.result()
    assert re.search(r"\r(?!\n)", shown), "no line was redrawn"
    assert re.search(r"production.*/s.*left", shown)


def test_a_batch_log_is_short_plain_and_on_stderr(batch):
    assert batch.stdout == ""
    assert not re.search(r"[\x00-\x09\x0b-\x1f\x7f]", batch.stderr)
    assert len(batch.stderr.splitlines()) < 100


def test_only_one_rank_speaks(batch):
    lines = [line for line in batch.stderr.splitlines() if re.search(r"\w", line)]
    assert lines
    assert len(set(lines)) == len(lines)


def test_the_log_says_where_the_time_went(batch):
    for part in ("forces", "lists", "communication", "waiting", "output"):
        assert part in batch.stderr
