"""A real Blender window on an Xvfb of its own, driven with real mouse and key events.

The checkout is built into the zip that users get, and Blender installs that in a new profile.
A test asks for the `window` fixture, which starts on an empty file and fails the test if Blender
prints a traceback:

    def test_something(window):
        window.run("cube = scenes.add_walker()")     # statements, run inside Blender
        window.show("VIEW_3D")                       # one editor, with the TCB tab open
        before = window.picture("WINDOW")            # a Pillow image of one of its regions
        window.click(window.find("tcb.bake"))        # an operator, or the end of a data path
        window.wait("cube.animation_data.action.name.endswith('.baked')")
        window.press("ctrl+z")
        window.until(lambda: changed_pixels(before, window.picture("WINDOW")) == 0)
        assert window.get("bpy.context.scene.frame_current") == 1      # comes back through JSON

Code runs in the context of the editor's main region, with `bpy`, `np`, `api`, `scenes` (from
tests/support) and the names of `inside.py`; `tcb_splines` can be imported. The names that it sets
last until the test ends, but undo makes those that hold Blender's data stale. Points are (x, y)
from the top left of the screen. Each action returns when Blender has handled it and redrawn.
"""

import json
import os
import signal
import subprocess
import sys
import tempfile
import textwrap
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
from PIL import ImageGrab

ROOT = Path(__file__).resolve().parents[2]
# Seconds. Only a failing test ever waits this long.
PATIENCE = float(os.environ.get("TCB_TEST_PATIENCE", 90))
# Less than the height of a button.
_SCAN_STEP = 14


def changed_pixels(before, after):
    difference = np.abs(np.asarray(before, int) - np.asarray(after, int))
    return int((difference.max(axis=2) > 24).sum())


def _stop(process):
    if process.poll() is None:
        os.killpg(process.pid, signal.SIGTERM)
        try:
            process.wait(10)
        except subprocess.TimeoutExpired:
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()


def _start_display(stack, size):
    server = subprocess.Popen(
        ["Xvfb", "-displayfd", "1", "-noreset", "-screen", "0", "{}x{}x24".format(*size)],
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
        start_new_session=True,
    )
    stack.enter_context(server)
    stack.callback(_stop, server)
    number = server.stdout.readline().strip()
    if not number:
        raise RuntimeError("Xvfb did not start")
    return f":{number}"


def _build_zip(folder):
    command = [sys.executable, ROOT / "tools" / "build_zip.py", folder]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL, timeout=PATIENCE)
    (archive,) = folder.glob("*.zip")
    return archive


@contextmanager
def open_window(blender, size=(1100, 900), grid=True):
    """Starts Xvfb and the Blender at this path, and ends both afterwards.

    Without a graphics card, the floor's `grid` takes a quarter of each redraw of the 3D view.
    """
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="tcb-window-")))
        (folder / "profile").mkdir()
        foreign = ("BLENDER_USER_", "WAYLAND_", "PYTHON")
        env = {name: text for name, text in os.environ.items() if not name.startswith(foreign)}
        env |= {
            "DISPLAY": _start_display(stack, size),
            "BLENDER_USER_RESOURCES": str(folder / "profile"),
            "TMPDIR": str(folder),
        }
        command = [blender, "--factory-startup", "-noaudio", "--window-geometry", 0, 0, *size]
        command += ["--python", Path(__file__).with_name("inside.py"), "--", folder]
        process = subprocess.Popen(
            list(map(str, command)),
            cwd=ROOT,
            env=env,
            stdin=subprocess.DEVNULL,
            stdout=stack.enter_context((folder / "output").open("w")),
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
        stack.callback(_stop, process)
        window = Window(process, folder, env, size, grid)
        window.install(_build_zip(folder))
        window.reset()
        yield window


class Window:
    def __init__(self, process, folder, env, size, grid):
        self.folder, self.size = folder, size
        self._process, self._env, self._grid = process, env, grid
        self._found = {}

    @property
    def output(self):
        """All that Blender has printed."""
        return (self.folder / "output").read_text(errors="replace")

    def until(self, condition, what="the condition"):
        """Calls a function until its result is true, and returns that."""
        deadline = time.monotonic() + PATIENCE
        while not (result := condition()):
            assert self._process.poll() is None, f"Blender ended:\n{self.output}"
            assert time.monotonic() < deadline, f"Waited in vain for {what}\n{self.output}"
            time.sleep(0.003)
        return result

    def _ask(self, code, mode):
        draft, answer = self.folder / "draft", self.folder / "answer"
        draft.write_text(json.dumps([textwrap.dedent(code).strip(), mode]))
        draft.rename(self.folder / "request")
        self.until(answer.exists, f"Blender to run {code}")
        reply = json.loads(answer.read_text())
        answer.unlink()
        assert "error" not in reply, reply["error"]
        return reply["value"]

    def get(self, expression):
        return self._ask(expression, "eval")

    def run(self, statements):
        self._ask(statements, "exec")
        self.reconcile()

    def wait(self, expression):
        """Waits until an expression is true inside Blender."""
        return self.until(lambda: self.get(expression), expression)

    def reconcile(self):
        """Blender answers once in each turn of its loop of events, timers and drawing."""
        for _ in range(3):
            self.get("None")

    def install(self, archive):
        """Installs and enables an extension's zip, as Install from Disk does."""
        self._ask(str(archive), "install")

    def reset(self):
        """An empty file in a 3D view that fills the window, with the add-on enabled."""
        self._xdotool("mouseup", 1, "keyup", "shift", "keyup", "ctrl", "keyup", "alt")
        self._xdotool("mousemove", 300, 300)
        self.reconcile()
        self.press("Escape")
        self._ask("", "reset")
        self.reconcile()
        self.run(f"fill_window({self._grid})")
        self.wait("area().height > 0.85 * bpy.context.window.height")

    def show(self, editor="VIEW_3D", sidebar=True, opened=()):
        """Turns the editor into a `VIEW_3D`, an `FCURVES` or a `DOPESHEET`.

        `opened` names sub-panels, such as `Keys`, to open in an editor not yet shown.
        """
        if opened:
            self.run(f"start_open({opened!r}, True)")
        self.run(f"area().ui_type = {editor!r}; area().spaces.active.show_region_ui = {sidebar}")
        if sidebar:
            self.wait("open_tab('TCB')")
        if opened:
            self.reconcile()
            self.run(f"start_open({opened!r}, False)")
        self.move(self.middle())

    def box(self, region=None):
        """The left, top, right and bottom of a region such as `UI`, or of the whole editor."""
        return tuple(self.get(f"box({region!r})"))

    def middle(self):
        left, top, right, bottom = self.box()
        return left + (right - left) // 3, (top + bottom) // 2

    def picture(self, region=None):
        """The whole screen, or one region. `WINDOW` leaves out what a sidebar covers."""
        self.reconcile()
        screen = ImageGrab.grab(xdisplay=self._env["DISPLAY"])
        return screen if region is None else screen.crop(self.box(region))

    def keep_picture(self, name):
        """Saves the screen for someone to look at, if `TCB_TEST_PICTURES` names a folder."""
        folder = os.environ.get("TCB_TEST_PICTURES")
        if folder:
            self.picture().save(Path(folder, f"{name}.png"))

    def _xdotool(self, *words):
        subprocess.run(["xdotool", *map(str, words)], env=self._env, check=True, timeout=PATIENCE)

    def send(self, *words):
        """Any command of xdotool, such as `send("keydown", "shift")`."""
        self._xdotool(*words)
        self.reconcile()

    def move(self, point):
        self.send("mousemove", *map(round, point))

    def click(self, point):
        self.move(point)
        self.send("mousedown", 1)
        self.send("mouseup", 1)

    def double_click(self, point):
        self.move(point)
        self.send("click", "--repeat", 2, "--delay", 1, 1)

    @contextmanager
    def holding(self, key):
        self.send("keydown", key)
        try:
            yield
        finally:
            self.send("keyup", key)

    @contextmanager
    def dragging(self, point, button=1):
        """Holds a mouse button down from this point on; `move` inside the block drags."""
        self.move(point)
        self.send("mousedown", button)
        try:
            yield
        finally:
            self.send("mouseup", button)

    def press(self, *keys):
        """Keys by their X names, such as `ctrl+z`, `Return` and `period`."""
        for key in keys:
            self.send("key", key)

    def _is_at(self, name, point, region):
        self.move(point)
        under = self.get(f"under_pointer({region!r})")
        if under is None:
            self.send("click", 3)
            under = self.get("last_menu_field()")
            self.press("Escape")
        if under:
            self._found[under] = point
        return _matches(name, under)

    def find(self, name, across=0.45, region="UI"):
        """A point on a widget of the sidebar, found by asking Blender what is under the pointer.

        `name` is the end of a data path (`tension`), or an operator with or without the start of
        its arguments (`tcb.bake`). `across` is the part of the sidebar's width to search at.
        `region` names another place to search, such as a file browser's `TOOL_PROPS`.
        """
        left, top, right, bottom = self.box(region)
        known = [point for under, point in self._found.items() if _matches(name, under)]
        x = left + round(across * (right - left))
        column = [(x, y) for y in range(top + _SCAN_STEP, bottom, _SCAN_STEP)]
        for point in known + column:
            if left < point[0] < right and self._is_at(name, point, region):
                return point
        raise AssertionError(f"The {region} region has no {name}; seen: {', '.join(self._found)}")


def _matches(name, under):
    return under.endswith(f".{name}") or under.startswith(name if "(" in name else f"{name}(")
