"""Pages in Chromium, and the one way to wait for a job behind them."""

import shutil
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from tests.support.needs import missing
from tests.support.servers import wait_for

# How long an action or an `expect` waits, and so how soon a wrong selector fails. The slowest page takes about a second
# on an idle machine. The rest is room for a slow machine that is also running other tests.
ACTION_MS = 15_000
# How long `wait_for_jobs` waits. A worker may first have to compile its kernels.
PATIENCE_MS = 300_000
# The pause between two questions to the service about its jobs.
_POLL_SECONDS = 0.1

_DISABLED_FEATURES = [
    # Chromium draws its own toolbar as web pages, in further processes for each context, even when it is headless.
    "InitialWebUI",
    "PreloadTopChromeWebUI",
    "WebUIOmniboxAimPopup",
    "WebUIOmniboxFullPopup",
    "WebUIOmniboxPopup",
    "WebUIReloadButton",
    # These make a new process or frame for each navigation.
    "ProactivelySwapBrowsingInstance",
    "RenderDocument",
    "SpareRendererForSitePerProcess",
    # These would call other hosts.
    "AutofillServerCommunication",
    "Translate",
    # Playwright disables these, but Chromium reads only the last such list, which is this one.
    "AimEnabled",
    "AvoidCorsURLLoaderRestartOnRedirect",
    "AvoidUnnecessaryBeforeUnloadCheckSync",
    "DestroyProfileOnBrowserClose",
    "HttpsFirstBalancedModeAutoEnable",
    "HttpsUpgrades",
    "LensOverlay",
    "MediaRouter",
    "NetworkTimeServiceQuerying",
    "OptimizationHints",
    "PaintHolding",
    "PreconnectToSearch",
    "SuppressFullscreenFromUnfocusedView",
    "ThirdPartyStoragePartitioning",
]
_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    f"--disable-features={','.join(_DISABLED_FEATURES)}",
    # No script lives long enough to repay an optimising compiler.
    "--js-flags=--no-opt --no-maglev",
]


@contextmanager
def chromium():
    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if program is None:
        missing("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=_FLAGS)
        yield browser
        browser.close()


@contextmanager
def watched_page(browser, address, **options):
    """Open a page that fails the test if it logs an error or asks another host for anything."""
    faults = []

    def on_console(message):
        # Chromium also logs the status of a page that refuses a form, which is no fault.
        if message.type == "error" and not any(f"status of {status} " in message.text for status in (409, 422)):
            faults.append(f"{message.text} at {message.location['url']}")

    def on_request(request):
        if not request.url.startswith(address):
            faults.append(request.url)

    # Without this, Bootstrap scrolls smoothly, and each click must wait for the page to stop moving.
    options.setdefault("reduced_motion", "reduce")
    with browser.new_context(base_url=address, **options) as context:
        page = context.new_page()
        context.set_default_timeout(ACTION_MS)
        expect.set_options(timeout=ACTION_MS)
        page.on("console", on_console)
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", on_request)
        page.on("dialog", lambda dialog: dialog.accept())
        yield page
    assert faults == []


def has_stopped(job):
    return job["state"] not in ("queued", "running")


def wait_for_jobs(page, until=has_stopped):
    """Wait until `until` is true of every job of the page's service. Call it after a click that starts a job.

    This is the only long wait in a browser test. It asks the API and takes no selector, so that a wrong selector can
    never use up its patience. The page then shows the outcome at its next refresh.
    """

    def jobs_are_ready():
        jobs = page.request.get("/api/v1/jobs", timeout=PATIENCE_MS).json()["jobs"]
        return all(map(until, jobs))

    wait_for(jobs_are_ready, "the service's jobs", PATIENCE_MS / 1000, _POLL_SECONDS)
