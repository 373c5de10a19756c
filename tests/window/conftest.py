"""The `window` fixture; see `harness.py`."""

import re
import signal
from contextlib import ExitStack

import pytest
from window.harness import open_window

from support import human

_FAULT = re.compile(r"Traceback|^\w*(Error|Exception): .*\n.*File |^(rna_)?ui\w+: ", re.MULTILINE)


@pytest.fixture(scope="session")
def _windows():
    """The open window, if any, and the stack that closes it. A start is too slow for each test."""
    # A run that is ended from outside must still close its Blender and its Xvfb.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with ExitStack() as stack:
        yield [], stack


@pytest.fixture
def window(blender, _windows, request):
    opened, stack = _windows
    if opened:
        window = opened.pop()
        start = len(window.output)
        window.reset()
    else:
        stack.close()
        window, start = stack.enter_context(open_window(blender, grid=False)), 0
    failures = request.session.testsfailed
    yield window
    window.reconcile()
    output = window.output[start:]
    assert not _FAULT.search(output), output
    # A failed test may have left anything behind, so the next one gets a new Blender.
    if request.session.testsfailed == failures:
        opened.append(window)


@pytest.fixture(scope="session")
def human_file(blender, tmp_path_factory):
    return human.generate(tmp_path_factory.mktemp("human") / "human.blend", blender)
