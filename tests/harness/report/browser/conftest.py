"""One Chromium, and one small report that has every kind of solve."""

import math
import os
import shutil

import pytest
from selenium import webdriver
from selenium.webdriver import ActionChains
from selenium.webdriver.common.by import By
from selenium.webdriver.support.ui import Select, WebDriverWait

from pfsqp.trace import TraceRow
from pfsqp_harness.cli import main
from stored_runs import FAILED, FALSE_CLAIM, solve, store

FLAGS = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-sync"
FLAGS += " disable-component-update disable-dev-shm-usage"
# Back then loads the page anew, as it does once a browser has let the page go.
FLAGS += " disable-features=BackForwardCache"
SOLVERS = "pfsqp", "pfsqp:variant=paper", "ipopt"
BLANK = dict.fromkeys(("objective", "iterations", "objective_evaluations", "seconds"))


def trace(*residuals):
    """The violation falls with the residual, and the radius grows."""
    blank = TraceRow(**dict.fromkeys(TraceRow._fields, math.nan))
    start = blank._replace(outer=0, phase="start", accepted=True, subproblems=0, path="active-set")
    step = start._replace(phase="minimisation", delta=0.5, step_length=2.0)
    return [
        (step._replace(radius=2.0 * i) if i else start)._replace(
            iteration=i, residual=size, infeasibility=size / 2
        )
        for i, size in enumerate(residuals)
    ]


def rows():
    """Each problem's changes for the three solvers; None is a solve that is missing."""
    slow = {"seconds": 0.0314159, "iterations": 20, "objective": -1.234567e-16}
    stalled = FAILED | {"status": "stalled: no step lowers the violation"}
    crashed = {"verified": False, "outcome": "crashed", "status": "ValueError: <b>bad</b>"}
    crashed |= BLANK | {"traceback": "File <model>, line 7"}
    refused = BLANK | {"verified": False, "outcome": "refused", "status": "too few variables"}
    problems = {
        "P1": ({"iterations": 40, "seconds": 0.001004, "trace": trace(1, 0.1, 1e-9)}, {}, slow),
        "P2": ({"iterations": 0, "seconds": 0.02}, {"iterations": 4}, {"iterations": 3}),
        "P3": ({"trace": trace(90, 5, 0)}, stalled | {"trace": trace(90, 5, 2)}, slow),
        "P4": ({"iterations": 5, "trace": trace(0, 0)}, {"trace": trace(0)}, slow),
        "P5 &#?+%<i>": ({"iterations": 77, "objective_evaluations": 7}, {}, slow),
        "claimed": (FALSE_CLAIM | {"status": "all is well"}, {}, slow),
        "crashed": (crashed, {}, slow),
        "missing": (None, {}, slow),
        "nobody": (FAILED, FAILED | {"outcome": "iteration_limit"}, refused),
        "twin1": ({"iterations": 300}, {}, {"iterations": 90}),
        "twin2": ({"iterations": 300}, {}, {"iterations": 90}),
    }
    usual = {"pfsqp": {"seconds": 0.002}}
    return [
        solve(problem, solver, n=n, kind="nlp", **usual.get(solver, {}) | changes)
        for n, (problem, each) in enumerate(problems.items(), 1)
        for solver, changes in zip(SOLVERS, each, strict=True)
        if changes is not None
    ]


class Page:
    """What a reader can do and see."""

    def __init__(self, browser):
        self.browser, self.run = browser, browser.execute_script

    def open(self, address, width=1280):
        metrics = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
        self.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
        self.browser.get("about:blank")
        self.browser.get(address)
        self.wait(lambda: self.all("#details > :not(noscript)"))

    def wait(self, condition):
        return WebDriverWait(self.browser, 30, 0.02).until(lambda _: condition())

    def all(self, selector):
        return self.browser.find_elements(By.CSS_SELECTOR, selector)

    def one(self, selector):
        return self.browser.find_element(By.CSS_SELECTOR, selector)

    def texts(self, selector):
        visible = "[...document.querySelectorAll(arguments[0])].filter(e => e.checkVisibility())"
        return self.run(f"return {visible}.map(e => e.innerText)", selector)

    def named(self, selector, text):
        return next(each for each in self.all(selector) if each.text == text)

    def centre(self, element):
        self.run("arguments[0].scrollIntoView({block: 'center'})", element)
        return element

    def click(self, selector, text):
        self.centre(self.named(selector, text)).click()

    def choose(self, name, text):
        Select(self.centre(self.one(f"#{name}"))).select_by_visible_text(text)

    def press(self, *keys):
        ActionChains(self.browser).send_keys(*keys).perform()

    def box(self, element):
        return self.run("return arguments[0].getBoundingClientRect().toJSON()", element)

    def is_in_view(self, element):
        """Whether its middle is on the screen, with nothing over it."""
        script = """const {x, y, width, height} = arguments[0].getBoundingClientRect();
            const front = document.elementFromPoint(x + width / 2, y + height / 2);
            return arguments[0].contains(front)"""
        return self.run(script, element)

    def problems(self):
        return self.texts("#list tbody th")

    def heading(self, solver, name):
        left = self.box(self.named("#list thead th", solver))["left"]
        headings = (each for each in self.all("#headings th") if self.box(each)["left"] >= left)
        return next(each for each in headings if each.get_property("textContent") == name)

    def column(self, solver, name):
        place = self.heading(solver, name).get_property("cellIndex") + 1
        cells = self.texts(f"#list tbody td:nth-child({place})")
        return dict(zip(self.problems(), cells, strict=True))

    def sort(self, solver, name):
        self.centre(self.heading(solver, name)).click()

    def shows(self, problem):
        """Wait until the cards are this problem's."""
        script = """const title = document.querySelector("#details :is(h3, img)");
            return title?.alt?.replace("Trace of ", "") ?? title?.textContent ?? "" """
        return self.wait(lambda: self.run(script).startswith(f"{problem} ·"))

    def cards(self, problem):
        self.click("#list tbody th", problem)
        self.shows(problem)
        return self.texts("#details article")

    def point_at(self, image, problem, solver):
        """Move to the first point that the image has for this solve."""
        solve = [self.problems().index(problem), SOLVERS.index(solver)]
        numbers = list(map(int, image.get_attribute("data-spots").split()))
        x, y = next(
            numbers[i : i + 2] for i in range(0, len(numbers), 4) if numbers[i + 2 : i + 4] == solve
        )
        box = self.box(self.centre(image))
        actions = ActionChains(self.browser, duration=0)
        actions.w3c_actions.pointer_action.move_to_location(
            box["left"] + x * box["width"] / 1000, box["top"] + y * box["height"] / 1000
        )
        actions.perform()

    def click_here(self):
        ActionChains(self.browser).click().perform()


@pytest.fixture(scope="session")
def browser(tmp_path_factory):
    program, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (program and driver):
        pytest.skip("chromium and chromedriver are not on PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    for flag in FLAGS.split() + ["no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(f"--{flag}")
    options.add_argument(f"--user-data-dir={tmp_path_factory.mktemp('profile')}")
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as running:
        yield running


@pytest.fixture(scope="session")
def address(browser, tmp_path_factory):
    folder = store(tmp_path_factory.mktemp("run"), rows())
    assert main(["report", str(folder)]) == 0
    return (folder / "report.html").as_uri()


@pytest.fixture
def tab(browser):
    yield Page(browser)
    assert not browser.get_log("browser")


@pytest.fixture
def page(tab, address):
    tab.open(address)
    return tab


@pytest.fixture
def phone(tab, address):
    tab.open(address, width=390)
    return tab


@pytest.fixture(scope="session")
def trace_of():
    return trace
