"""The page, in headless Chromium. It is slow to load in software, so the tests share two."""

import re
import shutil
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

from devices.lsl_library import now_s

FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--enable-unsafe-swiftshader",
    "--use-angle=swiftshader",
]
WIDTH, HEIGHT = 160, 200
FEET = [(0.395, 0.31), (0.605, 0.31)]  # As shares of the picture, from the bottom left.
SKY, PANEL = (0.5, 0.97), (0.5, 0.69)
WAVE = {"number": 1, "start_s": 100, "contact_s": 101.5, "release_s": 104.5, "end_s": 106}
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs chromium on the PATH")
    with (
        sync_playwright() as playwright,
        closing(playwright.chromium.launch(executable_path=chromium, args=FLAGS)) as browser,
    ):
        yield browser


@pytest.fixture(scope="module")
def rig(new_rig):
    with closing(new_rig()) as rig:
        yield rig


def new_page(browser):
    page = browser.new_page(viewport={"width": WIDTH, "height": HEIGHT})
    page.set_default_timeout(60_000)
    page.add_init_script(path=Path(__file__).with_name("probe.js"))
    return page


def is_bare_skin(colour):
    red, green, blue = colour
    return red - green > 42 and green > blue


def test_it_says_when_webgl2_is_missing(browser, rig):
    with closing(new_page(browser)) as page:
        page.add_init_script("HTMLCanvasElement.prototype.getContext = () => null")
        page.goto(rig.bridge.url)
        expect(page.get_by_role("status")).to_contain_text("needs WebGL2")
        assert rig.bridge.viewers == 0


class TestModules:
    """The page's parts, at times that the test chooses."""

    @pytest.fixture(scope="class")
    @staticmethod
    def run(browser, rig):
        with closing(new_page(browser)) as page:
            page.route("**/main.js", lambda route: route.fulfill(content_type="text/javascript"))
            page.goto(rig.bridge.url)
            page.evaluate("""async () => {
                for (const name of ["body", "pace", "scene", "surf", "swash"])
                    Object.assign(window, await import(`./${name}.js`));
            }""")
            yield page.evaluate

    def test_the_water_is_on_the_feet_during_contact_only(self, run):
        dry_s, wet_s = [90, 101, 101.495, 104.505, 105, 107], [101.53, 102, 103, 104, 104.46]
        colours = run(
            """async ([wave, times_s, feet]) => {
                const canvas = document.querySelector("canvas");
                Object.assign(canvas, { width: innerWidth, height: innerHeight });
                const draw = await createScene(canvas.getContext("webgl2"));
                const swash = new Swash();
                swash.follow(wave, 0);
                return times_s.map((time_s) => {
                    const state = { time_s, water: swash.at(time_s), scene: true };
                    draw(null, [monitorView(innerWidth, innerHeight)], state);
                    return coloursAt(feet);
                });
            }""",
            [WAVE, dry_s + wet_s, FEET],
        )
        dry, wet = colours[: len(dry_s)], colours[len(dry_s) :]
        assert all(map(is_bare_skin, dry[0]))
        assert all(feet == dry[0] for feet in dry)
        assert [foot for feet in wet for foot in feet if is_bare_skin(foot)] == []

    def test_ambient_waves_stay_well_clear_of_the_feet(self, run):
        gap_m = run("""() => {
            const swash = new Swash();
            const edges = Array.from({ length: 10 * LOOP_S }, (_, i) => swash.at(i / 10).edgeZ);
            return HEEL_Z - Math.max(...edges);
        }""")
        assert gap_m > 0.7

    def test_a_cancelled_wave_leaves_the_feet_or_never_reaches_them(self, run):
        cancel = """([wave, at_s]) => {
            const swash = new Swash();
            swash.follow(wave, 100);
            swash.follow(null, at_s);
            return [0, 0.151, 0.5, 2].map((later_s) => swash.at(at_s + later_s).reach);
        }"""
        early, late = run(cancel, [WAVE, 101.4]), run(cancel, [WAVE, 103])
        assert 1 > early[0] > early[1] > early[2] > early[3] == 0
        assert late[0] > 1 > late[1] > late[2] > late[3] == 0

    def test_resolution_drops_only_as_far_as_the_frame_rate_needs(self, run):
        scale = """(full_s) => {
            const pace = new Pace(1 / 60);
            for (let now_s = 0; now_s < 60; now_s += Math.max(1 / 60, full_s * pace.scale ** 2))
                pace.tick(now_s);
            return pace.scale;
        }"""
        assert run(scale, 0.01) == 1
        assert 0.45 < run(scale, 4 / 60) < 0.6

    def test_the_surf_sounds_and_fades_when_frames_stop(self, run):
        samples = run("""async () => {
            const audio = new OfflineAudioContext(1, 3 * 16000, 16000);
            new Surf(audio).follow(0, { reach: 2, swell: 1, froth: 1 });
            return (await audio.startRendering()).getChannelData(0).filter((_, i) => i % 16 == 0)
                .join();
        }""")
        loudness = np.abs(np.array(samples.split(","), dtype=float))
        assert 0.05 < loudness[:500].max() < 1
        assert loudness[-300:].max() < 0.001


class TestLive:
    """The whole page, against the bridge."""

    @pytest.fixture(scope="class")
    @staticmethod
    def loaded(browser, rig):
        with closing(new_page(browser)) as page:
            problems = []
            page.on("pageerror", lambda error: problems.append(error))
            page.on("request", lambda r: r.url.startswith(rig.bridge.url) or problems.append(r))
            page.goto(rig.bridge.url)
            yield page
            assert not problems

    @pytest.fixture
    def page(self, loaded, rig):
        rig.bridge.cancel()
        rig.bridge.cue("")
        rig.bridge.scene(True)
        rig.armed = True
        expect(loaded.locator("#status")).to_be_empty()
        return loaded

    @pytest.fixture
    def see(self, page, rig):
        def wait(points, condition):
            rig.wait_for(lambda: all(map(condition, page.evaluate("nextColoursAt", points))))

        return wait

    def test_it_draws_a_wave_reports_it_and_withdraws_it(self, rig, see):
        see(FEET, is_bare_skin)
        wave = rig.wave(1, 0, 0.3, 200, 201)
        number, drawn_s = rig.drawn.get(timeout=60)
        assert number == 1
        assert wave.contact_s - 0.2 < drawn_s < now_s() + 0.1
        see(FEET, lambda colour: not is_bare_skin(colour))
        rig.bridge.cancel()
        see(FEET, is_bare_skin)
        assert rig.drawn.empty()

    def test_the_grey_field_shows_cues_but_no_wave(self, page, rig, see):
        rig.bridge.scene(False)
        rig.wave(2, -2, -1, 200, 201)
        rig.bridge.cue("pain")
        expect(page.get_by_role("img")).to_have_accessible_name("Focus on your pain")
        see([PANEL], lambda colour: colour[0] < 100 and colour[2] > colour[0])
        rig.bridge.cue("")
        see([SKY, PANEL, *FEET], lambda colour: colour == pytest.approx([128] * 3, abs=1))
        assert rig.drawn.empty()

    def test_it_reconnects_and_picks_up_the_state(self, page, rig):
        rig.bridge.close()
        expect(page.get_by_role("status")).to_contain_text("Waiting")
        rig.start()
        rig.bridge.cue("rest")
        rig.wave(1, -2, -1, 200, 201)
        expect(page.get_by_role("img")).to_have_accessible_name("Rest")
        assert rig.drawn.get(timeout=60)[0] == 1

    def test_any_key_click_or_button_stops(self, page, rig):
        presses = {
            "a key": lambda: page.keyboard.press("Shift"),
            "a click": lambda: page.mouse.click(5, 5, button="middle"),
            "a controller": lambda: page.evaluate("touch(pad, 'buttons', 9, 1)"),
        }
        for how, press in presses.items():
            press()
            assert rig.stopped.get(timeout=60) == f"the participant pressed their stop ({how})"
        expect(page.get_by_role("img")).to_have_accessible_name("You pressed stop")

    def test_hammering_on_the_keys_does_not_cost_the_connection(self, page, rig):
        page.evaluate("for (let i = 0; i < 500; i++) dispatchEvent(new KeyboardEvent('keydown'))")
        page.mouse.click(5, 5, button="middle")
        causes = list(iter(lambda: "a click" in rig.stopped.get(timeout=60), True))
        assert len(causes) <= 2
        assert rig.bridge.connected

    def test_a_rating_is_no_stop_unless_current_can_flow(self, page, rig):
        def rate(question, words, *keys):
            rig.bridge.ask(question)
            expect(page.get_by_role("img")).to_have_accessible_name(re.compile(words))
            for key in keys:
                page.evaluate(key) if "(" in key else page.keyboard.press(key)
            rig.wait_for(lambda: rig.bridge.rating is not None)
            return rig.bridge.rating

        rig.armed = False
        assert rate("now", "right now", "1", "0", "ArrowRight", "ArrowLeft", "Enter") == 9
        stick, button = "touch(pad, 'axes', 0, -1)", "touch(pad, 'buttons', 0, 1)"
        assert rate("rest", "rested", stick, stick, button) == 4
        assert rig.stopped.empty()
        assert rate("focus", "focused", "Escape", "0", "Enter") == 0
        assert "a key" in rig.stopped.get(timeout=60)
        assert rig.stopped.empty()
        rig.armed = True
        rate("stimulus", "How painful", "3", "Enter")
        assert "a key" in rig.stopped.get(timeout=60)

    def test_a_stop_outlasts_a_broken_line_and_the_language_follows_the_run(self, page, rig):
        rig.bridge.close()
        expect(page.get_by_role("status")).to_contain_text("Waiting")
        page.evaluate("touch(pad, 'buttons', 2, 1)")
        rig.start("it")
        rig.wait_for(lambda: "a controller" in rig.bridge.stop_cause)
        expect(page.locator("#fullscreen")).to_have_text("Schermo intero")
        rig.bridge.close()
        rig.start()
        expect(page.locator("html")).to_have_attribute("lang", "en")

    def test_a_headset_gets_a_view_for_each_eye(self, page, rig, see):
        page.evaluate("window.headsetAsleep = true")
        page.get_by_text("Enter VR").dispatch_event("click")
        expect(page.get_by_role("status")).to_contain_text("did not start: it is asleep")
        page.evaluate("window.headsetAsleep = false")
        page.get_by_text("Enter VR").dispatch_event("click")
        see([(0.25, 0.2)], lambda sky: sky[2] > 200 > sky[0])
        see([(0.75, 0.5)], lambda shorts: shorts[0] < shorts[2] < 160)
        rig.wave(3, -2, -1, 200, 201)
        assert rig.drawn.get(timeout=60)[0] == 3
        rig.bridge.cancel()
        for press in (
            "touch(session.inputSources[0].gamepad, 'buttons', 5, 1)",
            "session.dispatchEvent(Object.assign(new Event('selectstart'), { inputSource: {} }))",
        ):
            stops = rig.bridge.stops
            page.evaluate(press)
            rig.wait_for(lambda stops=stops: rig.bridge.stops > stops)
        page.evaluate("session.end()")
        see(FEET, is_bare_skin)
        expect(page.locator("#sound")).to_have_text("Turn the sound off")  # The clicks started it.
