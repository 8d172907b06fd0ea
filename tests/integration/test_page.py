"""The status page in headless Chromium."""

import os
import shutil

import pytest
from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By
from selenium.webdriver.support.select import Select

from support.add_on import AddOn
from support.sample_site import LABEL, NAME, SERIAL
from support.supervisor import Supervisor
from support.waiting import LOOPBACK, wait_until
from support.web import Web

QUIET = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
         "--disable-component-update", "--disable-sync", "--disable-dev-shm-usage",
         f"--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE {LOOPBACK}"]


class Page:
    def __init__(self, driver):
        self.driver = driver

    def open(self, url, width=1400, scheme="light"):
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride",
                                    {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False})
        self.driver.execute_cdp_cmd("Emulation.setEmulatedMedia",
                                    {"features": [{"name": "prefers-color-scheme", "value": scheme}]})
        self.driver.get(url)

    def value(self, expression, *arguments):
        return self.driver.execute_script(f"return {expression}", *arguments)

    def find(self, selector):
        return self.driver.find_element(By.CSS_SELECTOR, selector)

    def text(self, selector):
        """Empty unless it is visible."""
        return self.value("[...document.querySelectorAll(arguments[0])].filter((each) => each.checkVisibility())"
                          ".map((each) => each.innerText).join('\\n')", selector)

    def wait_for(self, selector, text):
        wait_until(lambda: text in self.text(selector), f"{text!r} in {selector}")

    def chart(self, card):
        """{label: values} as Chart.js has them."""
        return dict(self.value("Chart.getChart(document.querySelector(arguments[0]))?.data.datasets"
                               ".map((set) => [set.label, set.data.map((point) => point?.y ?? point)]) ?? []",
                               f"#{card} canvas"))

    def is_drawn(self, card):
        """Whether the upper half, above the legend, has pixels in the blue of the first series."""
        return self.value("((canvas) => canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height * 0.7)"
                          ".data.some((red, at, all) => at % 4 === 0 && all[at + 2] - red > 150 && all[at + 3] > 100))"
                          "(document.querySelector(arguments[0]))", f"#{card} canvas")

    def complaints(self):
        """Script errors, failed loads and violations of the content policy since the last call."""
        return [entry["message"] for entry in self.driver.get_log("browser") if entry["level"] == "SEVERE"]


@pytest.fixture(scope="module")
def browser():
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium") or shutil.which("chromium-browser")
    assert options.binary_location and shutil.which("chromedriver"), "Chromium or its driver is not installed"
    for flag in QUIET + ["--no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(service=Service(shutil.which("chromedriver")), options=options) as driver:
        yield driver


@pytest.fixture
def page(browser):
    browser.get("about:blank")
    page = Page(browser)
    page.complaints()
    return page


def test_values_update_and_html_stays_text(page, web, site):
    page.open(web.url)
    page.wait_for("#verdict", "Everything is working")
    page.wait_for("[data-key=voltage_l1_n]", "230.1 V")
    page.wait_for("[data-key=active_energy_import]", "123.456 kWh")
    assert page.text("[data-key=voltage_l2_n] dd") == "–"
    assert page.text("[data-key=current_ch1] dt") == f"{LABEL}: Current, channel 1"
    assert page.text("#facts h2") == NAME
    page.wait_for("#facts", SERIAL)
    page.wait_for(".row", "Sample <u>meter")
    page.wait_for(".row", "12.50 kW")

    site.slave.set(7, 1)
    page.wait_for("#facts", "Raised: Overcurrent alarm")
    page.wait_for("#verdict", f"{NAME} reports 1 alarm")
    page.find(".tabs a[href$=info]").click()
    page.wait_for("[data-key=serial_number]", SERIAL)
    assert page.value("document.querySelectorAll('main img, main i, main u, #x').length") == 0
    loaded = page.value("performance.getEntriesByType('resource').map((entry) => entry.name)")
    assert loaded and all(url.startswith(web.url) for url in loaded)
    assert page.complaints() == []


def test_the_charts_show_a_short_dip_and_the_harmonics(page, web, site, subscriber):
    for volts in (230.1, 180, 230.1, 231):
        site.slave.set(0, round(volts * 10))
        subscriber.wait_for(f"meter2mqtt/{NAME}/live", lambda message: message.json["voltage_l1_n"] == volts)
    page.open(web.url)
    wait_until(lambda: 12500 in page.chart("trend").get("Active power", []), "the trend of the power")
    wait_until(lambda: page.is_drawn("trend"), "a line")
    Select(page.find("#trend select")).select_by_visible_text("Voltage")
    wait_until(lambda: {180, 231} <= set(page.chart("trend").get("L1-N", [])), "the dip in the trend")
    assert page.chart("trend")["L2-N"] == []
    Select(page.find("#trend select")).select_by_visible_text("Current")
    wait_until(lambda: LABEL in page.chart("trend"), "the label in the legend")

    wait_until(lambda: page.chart("harmonics") == {"L1": [0.5, 12, 0.3, 8]}, "the orders 2 to 5")
    assert page.is_drawn("harmonics")
    assert page.complaints() == []


def test_it_says_why_a_meter_and_the_broker_are_away(page, web, site, broker):
    page.open(web.url)
    page.wait_for("[data-key=voltage_l1_n]", "230.1 V")
    broker.stop()
    page.wait_for("#broker-tile", "Not connected")
    page.wait_for("#spool-tile", "waiting")
    site.slave.mute = True
    page.wait_for("#verdict", f"{NAME} is offline: no reply")
    page.wait_for("#verdict", "The broker is not connected: ")
    page.wait_for("#facts", "Last error")
    page.wait_for(".bus", "timeout")
    page.wait_for("[data-key=voltage_l1_n] dd", "–")
    assert page.text("#devices-tile strong") == "0 of 1 online"
    assert page.complaints() == []


def test_it_says_when_a_meter_is_another_model(page, daemon, simulator):
    port = simulator("eastron-sdm630").bus()["port"]
    web = Web(daemon, f'[[bus]]\nname = "lan"\nhost = "{LOOPBACK}:{port}"\n'
                      '[[device]]\nname = "grid"\nslave_id = 1\nmodel = "eastron-sdm120"\n')
    page.open(web.url)
    page.wait_for("#verdict", "grid has the wrong model")
    page.wait_for("#facts", 'set model = "eastron-sdm630"')
    assert page.complaints() == []


def test_it_says_when_it_has_lost_the_daemon_and_recovers(page, web, daemon):
    page.open(web.url)
    page.wait_for("#verdict", "Everything is working")
    assert page.text("#lost") == ""
    daemon.stop()
    page.wait_for("#lost", "The daemon does not answer. What you see is from")
    daemon.start()
    wait_until(lambda: page.text("#lost") == "", "the notice to go")


def test_a_phone_shows_the_list_or_one_device_in_the_dark(page, web):
    def fits():
        return page.value("document.documentElement.scrollWidth <= document.documentElement.clientWidth")

    page.open(web.url, width=360, scheme="dark")
    page.wait_for(".row", "Online")
    assert page.value("getComputedStyle(document.body).backgroundColor") == "rgb(15, 19, 26)"
    assert page.text("#facts") == "" and fits()
    page.find(".row").click()
    page.wait_for("[data-key=current_ch1]", "4.800 A")
    assert page.text(".row") == "" and fits()
    page.find(".back").click()
    page.wait_for(".row", NAME)


def test_the_list_shows_a_title_and_the_highest_channel(page, daemon, simulator):
    meters = simulator("--still", "janitza-umg20cm")
    live = meters.values("janitza-umg20cm")["live"]
    highest = max(range(1, 21), key=lambda channel: live[f"active_power_ch{channel}"])
    page.open(Web(daemon, f"{meters.tables}title = '<i>Kitchen'\nlabels = {{ ch{highest} = '{LABEL}' }}").url)
    page.wait_for(".row", f"Highest of 20: {LABEL}")
    assert page.text(".row strong") == page.text("#facts h2") == "<i>Kitchen"
    assert "Name\njanitza-umg20cm" in page.text("#facts")
    page.wait_for(f"[data-key=active_power_ch{highest}] dd", "W")
    assert page.text(".row > :nth-child(3)") == page.text(f"[data-key=active_power_ch{highest}] dd")
    assert page.complaints() == []


def test_the_add_on_opens_in_a_frame_behind_ingress(page, spawn, binary, tmp_path, cleanup, broker, simulator):
    add_on = AddOn(spawn, binary, tmp_path, cleanup)
    add_on.start(address=LOOPBACK, port=simulator("janitza-umg96pa").bus()["port"], slave_ids="1")
    add_on.process.wait_for_log("waiting for a broker")
    cleanup.callback(page.driver.execute_cdp_cmd, "Network.clearBrowserCookies", {})
    page.open(add_on.supervisor.url)
    page.driver.switch_to.frame(0)
    page.wait_for("#progress", 'install and start the add-on "Mosquitto broker"')

    add_on.supervisor.mqtt = {"host": LOOPBACK, "port": broker.port}
    page.wait_for(".row", "Online")
    # Requests fail while the daemon takes over the port.
    assert all("/progress - " in complaint for complaint in page.complaints())
    wait_until(lambda: page.is_drawn("trend"), "a line")
    page.find(".tabs a[href$=energy]").click()
    page.wait_for("[data-key=active_energy_import]", "kWh")
    loaded = page.value("performance.getEntriesByType('resource').map((entry) => entry.name)")
    assert loaded and all(url.startswith(add_on.supervisor.ingress_url) for url in loaded)
    assert add_on.supervisor.longest_cookie > 20_000
    assert page.complaints() == []


def test_without_embed_no_frame_shows_the_page(page, web, cleanup):
    supervisor = cleanup.enter_context(Supervisor(web.port))
    cleanup.callback(page.driver.execute_cdp_cmd, "Network.clearBrowserCookies", {})
    page.open(supervisor.url)
    wait_until(lambda: any("frame-ancestors 'none'" in complaint for complaint in page.complaints()), "the refusal")


def test_a_large_site_lists_the_offline_first_and_can_be_searched(page, daemon, simulator):
    meters = simulator("--copies", "110", "ducati-r5")
    last = sorted(meters.devices, key=lambda name: meters.devices[name]["bus"])[-1]
    meters.command(f"on dead@{last}")
    page.open(Web(daemon, meters.tables).url)
    page.wait_for("#buses", "100 of 110 devices")
    wait_until(lambda: page.text(".row strong").startswith(f"{last}\n"), "the dead meter to come first")
    page.find("#filter").send_keys(last)
    wait_until(lambda: page.text(".row strong") == last, "the one match")
