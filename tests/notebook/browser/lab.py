"""A real JupyterLab on loopback, in headless Chromium, that leaves the user's settings alone."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager

PATIENCE_SECONDS = 120
QUIET_CHROMIUM = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
QUIET_LAB = [
    "--no-browser",
    "--allow-root",
    "--expose-app-in-browser",
    "--ServerApp.ip=127.0.0.1",
    "--ServerApp.port=0",
    "--LabApp.news_url=None",
    "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    "--LabApp.extension_manager=readonly",
]
# The toolbar shows an idle kernel before there is one, and cells that are run then do nothing.
KERNEL_IS_READY = """() => {
    const context = jupyterapp.shell.currentWidget?.sessionContext;
    return context?.isReady && context.session?.kernel?.status === 'idle';
}"""


class Lab:
    def __init__(self, page, folder, server):
        self.page, self.folder, self._server = page, folder, server

    def open(self, name):
        address = f"http://127.0.0.1:{self._server['port']}/lab/tree/{name}"
        self.page.goto(f"{address}?reset&token={self._server['token']}")
        self.page.locator(".jp-Document .cm-line:visible").first.wait_for()
        self.page.locator("#jupyterlab-splash").wait_for(state="detached")

    def open_notebook(self, name, sources):
        """Show a new notebook of code cells, and return the cells."""
        import nbformat

        cells = [nbformat.v4.new_code_cell(source) for source in sources]
        kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
        notebook = nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})
        nbformat.write(notebook, self.folder / name)
        self.open(name)
        self.page.wait_for_function(KERNEL_IS_READY, polling=200)
        return [self.page.locator(".jp-CodeCell").nth(index) for index in range(len(cells))]

    def command(self, name, **arguments):
        """Starts it only, since waiting inside the page would have no time limit."""
        script = "([name, args]) => { jupyterapp.commands.execute(name, args); }"
        self.page.evaluate(script, [name, arguments])


@contextmanager
def running_lab(home, scale=1):
    from playwright.sync_api import sync_playwright

    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    assert chromium, "the browser tests need Chromium on PATH"
    with _server(home) as server, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET_CHROMIUM)
        page = browser.new_page(viewport={"width": 1280, "height": 1800}, device_scale_factor=scale)
        page.set_default_timeout(PATIENCE_SECONDS * 1000)
        yield Lab(page, home / "files", server)
        browser.close()


@contextmanager
def _server(home):
    (home / "files").mkdir()
    notices = home / "config/lab/user-settings/@jupyterlab/apputils-extension"
    notices.mkdir(parents=True)
    no_news = {"fetchNews": "false", "checkForUpdates": False}
    (notices / "notification.jupyterlab-settings").write_text(json.dumps(no_news))
    environment = os.environ | {
        "JUPYTER_CONFIG_DIR": str(home / "config"),
        "JUPYTER_DATA_DIR": str(home / "data"),
        "JUPYTER_RUNTIME_DIR": str(home / "runtime"),
        "IPYTHONDIR": str(home / "ipython"),
        "JUPYTER_TOKEN": secrets.token_hex(),
    }
    command = [sys.executable, "-m", "jupyterlab", *QUIET_LAB]
    with subprocess.Popen(command, cwd=home / "files", env=environment) as process:
        try:
            yield _announcement(home / "runtime", process)
        finally:
            process.terminate()


def _announcement(runtime, process):
    """The port and token that the server writes down once it listens."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while process.poll() is None and time.monotonic() < deadline:
        for path in runtime.glob("jpserver-*.json"):
            if (text := path.read_text()).endswith("}"):
                return json.loads(text)
        time.sleep(0.1)
    raise RuntimeError("JupyterLab did not start")
