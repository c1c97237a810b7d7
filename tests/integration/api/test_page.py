"""The page, in a real browser against the real daemon."""

import signal

import pytest
from selenium.webdriver import Keys

from browser import opened
from formulas import with_variables
from harness import PLANT, RELEASE, TOKEN, holding, wait_until


@pytest.fixture(scope="module")
def browser():
    with opened() as browser:
        yield browser


@pytest.fixture
def show(browser, serve, http, web_port):
    """Any script error or breach of the content security policy fails the test."""
    def show(config=PLANT, token=TOKEN, fragment=f"token={TOKEN}", **options):
        daemon = serve(http(token) + config, **options)
        browser.emulate()
        browser.get(f"http://127.0.0.1:{web_port}/#{fragment}")
        return daemon
    yield show
    browser.get("about:blank")
    assert [entry for entry in browser.get_log("browser")
            if entry["source"] not in ("network", "recommendation")] == []


def edit(browser, name, *keys):
    wait_until(lambda: browser.row(name.rpartition(".")[2]).get("value"))
    browser.press("/", name, Keys.ENTER, Keys.ENTER)
    browser.wait_editor()
    browser.press(*keys)


def test_a_modbus_write_appears_and_stands_out(show, browser):
    client = show().connect()
    browser.wait_row("setpoint", wire="holding 100-101", modicon="40101", type="float32",
                     raw="41AC 0000", writer="")
    browser.execute_script("""window.lit = new Set();
        new MutationObserver(() => document.querySelectorAll(".changed .name")
                                           .forEach((e) => lit.add(e.textContent)))
            .observe(document.body, { subtree: true, attributes: true });""")

    def lights_up(values=iter(range(0x41B0, 0x41E0))):
        client.ask(f"10 0064 0002 04 {next(values):04X} 0000")
        browser.wait_row("setpoint", writer=f"{client.address}, function 16",
                         raw="{:04X} 0000".format(*client.read(100)))
        return browser.execute_script("return [...lit]")

    assert wait_until(lights_up) == ["setpoint"]
    assert browser.row("setpoint")["age"].endswith(" s") and "token" not in browser.current_url


def test_values_of_every_kind(show, browser):
    show(holding('address = 0; name = "big"; type = "uint64"; value = 18446744073709551615;',
                 'address = 4; name = "t"; value = [1, 2]; scale = 0.1; unit = "°C";',
                 'address = 6; name = "old"; max_age = 1;',
                 'address = 7; type = "float32"; value = 1;'))

    browser.wait_row("big", value="18446744073709551615", stale=False)
    browser.wait_row("t[1]", value="2 °C", raw="0014", wire="holding 5", modicon="40006")
    browser.wait_row("old", stale=True, age="stale")
    browser.wait_row("-", type="raw, of float32", raw="3F80")
    browser.wait_text("#summary .warning", "1 stale")


def test_an_edit_by_keyboard_reaches_a_modbus_client_and_a_bad_one_says_why(show, browser):
    client = show().connect()

    edit(browser, "setpoint", "99", Keys.ENTER)
    browser.wait_text("#editor .error", "found 99, expected a number from 5 to 30")
    browser.press(Keys.BACKSPACE * 2, "25", Keys.ENTER)

    browser.wait_row("setpoint", raw="41C8 0000", writer="local")
    assert client.read(100, 2) == [0x41C8, 0]
    wait_until(lambda: browser.find_element("id",
                                            "trend").get_attribute("aria-label").endswith("to 25"))

    browser.press(Keys.ENTER)
    browser.wait_editor()
    browser.press("7", Keys.ESCAPE)
    assert browser.texts("#editor") == [] and client.read(100) == [0x41C8]


def test_states_are_shown_as_words_and_offered_as_a_choice(show, browser):
    states = 'states = ( (1, "Off"), (2, "<b>By  hand"), (4, "Auto") );'
    client = show(holding(f'address = 0; name = "mode"; bit = 4; bits = 3; value = 1; {states}',
                          f'address = 1; name = "all"; count = 2; {states}',
                          "address = 1; alone = true; value = 1648;")).connect()
    browser.wait_row("mode", value="Off (1)", type="bits 4-6", raw="0010")
    browser.wait_row("-", value="1648", wire="holding 1 alone")

    browser.press("/", "mode", Keys.ENTER, Keys.ENTER)
    browser.wait_text("#editor select", "Off<b>By  handAuto")
    browser.wait_text("#detail-facts", "state Off \u00b7 a field of type uint16")
    browser.press(Keys.DOWN)
    assert client.read(0) == [0x10]
    browser.press(Keys.ENTER)
    browser.wait_row("mode", value="<b>By  hand (2)", raw="0020")

    browser.press("/", "all[1]", Keys.ENTER, Keys.ENTER)
    browser.wait_text("#editor button", "Set")
    browser.wait_text("#detail-facts", "the value is none of its states")
    assert browser.find_element("css selector", "#editor select").get_property("value") == ""
    browser.click("#editor option:last-child")
    browser.click("#editor button")
    browser.wait_row("all[1]", value="Auto (4)")
    assert client.read(1, 2) == [0, 4]


def test_a_formula_is_shown_with_its_inputs_and_the_root_of_its_staleness(show, browser):
    daemon = show(with_variables(
        'name = "taken"; value = 0.5; unit = "kW";', 'name = "given"; max_age = 1000;',
        registers=['address = 0; name = "power"; formula = "taken<1 ? 1000*(taken - given) : 0";']))
    browser.wait_row("power", stale=True)

    browser.press("/", "power", Keys.ENTER)
    browser.wait_text("#detail-reason", "d.power is stale because of d.given")
    browser.wait_text("#detail-formula", "d.given = 0 (stale)")
    daemon.say("set", "given", "0.25")
    browser.wait_text("#detail-formula", "d.given = 0.25")
    assert browser.texts("#detail-formula li") == [
        "formula: taken<1 ? 1000*(taken - given) : 0", "d.taken = 0.5 kW", "d.given = 0.25"]
    assert browser.texts("#detail-reason") == []
    browser.wait_row("power", value="250", stale=False, age="")
    browser.press(Keys.ENTER)
    assert browser.texts("#editor") == browser.texts("#edit") == []


def test_without_a_token_an_edit_is_refused(show, browser):
    show(token=None, fragment="")

    browser.wait_text("#summary li", "read-only")
    edit(browser, "setpoint", "9", Keys.ENTER)

    browser.wait_text("#editor .error", "has no token_file")


def test_it_asks_for_the_token(show, browser):
    show(fragment="token=wrong")
    browser.wait_text("#login-error", "That token is wrong")
    assert browser.texts("#rows .point") == []

    browser.press(TOKEN, Keys.ENTER)

    browser.wait_row("setpoint", raw="41AC 0000")


def test_a_refusal_shows_its_reason_in_the_trace_and_at_its_client(show, browser):
    client = show().connect()
    browser.click('[href="#trace"]')
    browser.wait_text("#trace-note", "Live")

    client.ask("03 9C41 0001")
    client.ask("03 0064 0002")
    browser.wait_text("#exchanges li", "boiler.setpoint = 21.5")
    assert "40001 looks like a Modicon reference" in browser.wait_text("#exchanges .refused",
                                                                       "Exception 02")

    browser.find_element("id", "trace-filter").send_keys("setpoint")
    wait_until(lambda: len(browser.texts("#exchanges li")) == 1)
    browser.click("#pause")
    wait_until(lambda: client.ask("03 0064 0002") and browser.texts("#trace-note") == ["Paused"])
    assert len(browser.texts("#exchanges li")) == 1

    browser.click('[href="#clients"]')
    assert client.address in browser.wait_text("#clients tr", "Exception 02, illegal data address")
    wait_until(lambda: client.is_served()
               and browser.texts('[data-label="Requests/s"]')[0] not in ("", "0.0"))


def test_markup_stays_text(show, browser):
    markup = '<img src=x onerror="document.title=1">'
    quoted = markup.replace('"', '\\"')
    daemon = show(
        holding(f'address = 0; name = "s"; type = "string"; length = 21; unit = "<b>";'
                f'description = "{quoted}";'))
    write = "10 0000 0015 2A" + (markup + "\u202e").encode().ljust(42, b"\0").hex()

    daemon.connect().ask(write)
    browser.wait_row("s", value=markup + "\\u202e <b>")
    browser.click("#rows .point")
    browser.wait_text("#detail-facts", markup)
    browser.click('[href="#trace"]')
    browser.wait_text("#trace-note", "Live")
    daemon.connect().ask(write)
    browser.wait_text("#exchanges li", markup)

    assert browser.find_elements("css selector", "main img") == [] and browser.title == "modbusd"


def test_it_says_when_the_daemon_is_lost_and_recovers(show, browser, serve, http):
    daemon = show(holding('address = 0; name = "a"; value = 1;'))
    browser.wait_row("a", value="1")

    daemon.process.send_signal(signal.SIGSTOP)
    browser.wait_text("#lost", "No connection to modbusd. What you see is from")
    daemon.kill()
    daemon = serve(http() + holding('address = 0; name = "b"; value = 2;'))

    browser.wait_row("b", value="2")
    assert browser.texts("#lost") == []
    daemon.reload(http() + holding('address = 0; name = "c"; value = 3;'))
    browser.wait_row("c", value="3")


def test_65536_points_are_drawn_a_screen_at_a_time(show, browser):
    show(holding(*(f'address = {i}; name = "p{i}"; value = {i};' for i in range(65536))),
         build=RELEASE)
    browser.wait_text("#count", "65,536 values")

    browser.click("#rows .point")
    browser.press(Keys.END)
    browser.wait_row("p65535", value="65535", modicon="465536")
    assert len(browser.texts("#rows .point")) < 50

    browser.press("/", "440001")
    browser.wait_row("p40000", value="40000")
    assert browser.texts("#count") == ["1 of 65,536 values"]


def test_another_device_at_phone_width_and_in_the_dark(show, browser):
    show().connect().ask("03 0050 0001")
    browser.wait_row("setpoint", raw="41AC 0000")
    background = "return getComputedStyle(document.body).backgroundColor"
    assert browser.execute_script(background) == "rgb(255, 255, 255)"

    browser.emulate(360, 640, "dark")
    browser.click('#device [value="pump"]')

    browser.wait_row("running", wire="coil 0")
    assert browser.execute_script(background) == "rgb(18, 23, 30)"
    for view, scroller in ("points", "#grid"), ("clients", "#clients-view .scroll"):
        browser.click(f'[href="#{view}"]')
        wait_until(lambda: browser.texts("#rows .point, #clients tr"))
        assert browser.execute_script("return [document.documentElement,"
                                      " document.querySelector(arguments[0])]"
                                      ".map((e) => e.scrollWidth <= e.clientWidth)",
                                      scroller) == [True, True]


def test_an_edit_outlives_a_reload_and_an_unchanged_string_is_not_written(show, browser, http):
    points = 'address = 0; name = "n";', 'address = 1; name = "s"; type = "string"; length = 2;'
    daemon = show(holding(*points))
    client = daemon.connect()
    client.ask("10 0001 0002 04 410A 42FF")

    edit(browser, "d.n", " 42 ")
    daemon.reload(http() + holding(*points, "address = 9;"))
    browser.wait_text("#count", "1 of 3")
    browser.press(Keys.ENTER)
    browser.wait_row("n", value="42")

    browser.press("/", "400002", Keys.ENTER, Keys.ENTER)
    browser.wait_editor()
    browser.press(Keys.ENTER)
    wait_until(lambda: browser.texts("#editor") == [])
    assert client.read(0, 3) == [42, 0x410A, 0x42FF]


def test_the_filter_finds_a_point_deep_in_a_long_read(show, browser):
    client = show(holding(*(f'address = {i}; name = "p{i}";' for i in range(99)))).connect()
    browser.click('[href="#trace"]')
    browser.wait_text("#trace-note", "Live")
    client.read(0, 99)
    client.read(0, 77)
    wait_until(lambda: len(browser.texts("#exchanges li")) == 2)

    browser.find_element("id", "trace-filter").send_keys("p77")

    assert browser.wait_text("#exchanges li", "0-98") and len(browser.texts("#exchanges li")) == 1


def test_stale_points_and_the_refusal_of_a_client_that_has_gone_can_be_found(show, browser):
    daemon = show(holding('address = 0; name = "a";', 'address = 1; name = "b"; max_age = 1;'))
    with daemon.connect() as client:
        client.ask("03 0001 0001")
    browser.wait_row("a", value="0")

    browser.press("/", "stale")
    wait_until(lambda: browser.texts("#rows .name") == ["b"])
    browser.click('[href="#clients"]')

    assert client.address in browser.wait_text("#last-refusal", "d.b is stale")
