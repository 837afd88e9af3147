"""The page's links and filters, in Chromium."""

import os
import shutil

import pytest
from selenium import webdriver
from selenium.webdriver import ActionChains
from selenium.webdriver.common.by import By
from selenium.webdriver.support.ui import Select, WebDriverWait

from pfsqp_harness.cli import main
from stored_runs import FAILED, real_trace, solve, store

FLAGS = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-sync"
FLAGS += " disable-component-update disable-dev-shm-usage window-size=1400,1000"


@pytest.fixture(scope="module")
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


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    rows, trace = [], real_trace()
    for i in range(1, 5):
        changes = FAILED if i == 3 else {}
        rows.append(solve(f"P{i}", n=10**i, iterations=10 * i, trace=trace, **changes))
        rows += [solve(f"P{i}", name, n=10**i, iterations=20) for name in ("ipopt", "uno")]
    folder = store(tmp_path_factory.mktemp("run"), rows)
    assert main(["report", str(folder)]) == 0
    return (folder / "report.html").as_uri()


@pytest.fixture
def page(browser, address):
    browser.get("about:blank")
    browser.get(address)
    yield browser
    assert not browser.get_log("browser")


def shown(page):
    cells = page.find_elements(By.CSS_SELECTOR, "#list tbody th")
    return [cell.text for cell in cells if cell.is_displayed()]


def wait_for_trace(page, problem):
    plot = f'#details img[alt="Trace of {problem} · pfsqp"]'
    assert WebDriverWait(page, 30).until(lambda _: page.find_elements(By.CSS_SELECTOR, plot))


def choose(page, name, text):
    Select(page.find_element(By.ID, name)).select_by_visible_text(text)


def test_a_lost_solve_leads_to_its_trace_even_past_a_filter(page):
    page.find_element(By.ID, "search").send_keys("p1")
    assert shown(page) == ["P1"]
    page.find_element(By.CSS_SELECTOR, "#lost-and-slow-table a").click()
    wait_for_trace(page, "P3")
    assert "P3" in shown(page)


@pytest.mark.parametrize("section", ["profiles", "head-to-head"])
def test_a_point_of_a_figure_leads_to_its_trace(page, section):
    image = page.find_element(By.CSS_SELECTOR, f"#{section} img")
    numbers = list(map(int, image.get_attribute("data-spots").split()))
    spots = [numbers[i : i + 4] for i in range(0, len(numbers), 4)]
    x, y, *_ = next(spot for spot in spots if spot[2:] == [3, 0])
    page.execute_script(
        "arguments[0].scrollIntoView({block: 'center', behavior: 'instant'})", image
    )
    offset = (x / 1000 - 0.5) * image.rect["width"], (y / 1000 - 0.5) * image.rect["height"]
    ActionChains(page).move_to_element_with_offset(image, *map(round, offset)).click().perform()
    wait_for_trace(page, "P4")


def test_the_filters_by_size_outcome_and_solver(page):
    page.find_element(By.ID, "least").send_keys("100")
    page.find_element(By.ID, "most").send_keys("1000")
    assert shown(page) == ["P2", "P3"]
    choose(page, "filter", "Outcome: stalled")
    assert shown(page) == ["P3"]
    choose(page, "solver", "uno")
    assert shown(page) == []


def test_ratios_follow_the_measure_and_sort(page):
    choose(page, "measure", "iterations")
    heading = page.find_elements(By.CSS_SELECTOR, "#headings button")[8]
    heading.click()
    heading.click()
    cells = page.find_elements(By.CSS_SELECTOR, "#list tbody td:nth-child(9)")
    assert [cell.text for cell in cells] == ["2", "1", "0.5", ""]
