// Wires the page together: the link says what to show, and each frame shows it.

import { Controls } from "./controls.js";
import { finished } from "./gl.js";
import { headsetPresent, runHeadset } from "./headset.js";
import { Link, localTime_s } from "./link.js";
import { Pace, measureRefresh_s } from "./pace.js";
import { panelFor } from "./panel.js";
import { createScene, monitorView } from "./scene.js";
import { Surf } from "./surf.js";
import { Swash } from "./swash.js";
import { TEXTS } from "./texts.js";

const MOST_PIXELS = 2560 * 1440;
const STOPPED_S = 5; // for which the participant is told that their stop was heard

const find = (selector) => document.querySelector(selector);
const canvas = find("canvas");

function put(selector, text) {
  if (find(selector).textContent !== text) find(selector).textContent = text;
}

const say = (text) => put("#status", text);

function label(sounding) {
  if (document.documentElement.lang !== TEXTS.language) {
    document.documentElement.lang = TEXTS.language;
  }
  put("title", `${TEXTS.title} - pain-bci`);
  put("#hint", TEXTS.how_to_stop);
  put("#sound", sounding ? TEXTS.sound_off : TEXTS.sound_on);
  put("#fullscreen", TEXTS.full_screen);
  put("#headset", TEXTS.enter_vr);
}

async function start(gl) {
  const monitorPace = new Pace(await measureRefresh_s());
  const draw = await createScene(gl);
  await finished(gl);
  const link = new Link(); // Only now: a connected page counts as one that can show a wave.
  const controls = new Controls(link);
  const swash = new Swash();
  let [surf, reported, inHeadset, problem] = [null, null, false, ""];
  let [audio, sounding] = [null, false];

  function show(framebuffer, views, pace) {
    const { scene, wave } = link.state;
    link.drawn_s = localTime_s();
    const panel = panelFor(link.state, controls.choice, link.drawn_s - link.stopped_s < STOPPED_S);
    const time_s = link.now_s() + pace.lead_s;
    swash.follow(link.connected ? wave : null, time_s);
    const water = swash.at(time_s);
    draw(framebuffer, views, { time_s, water, scene, panel });
    pace.timeDrawing(gl);
    if (scene && water.touching !== null && reported !== wave.start_s) {
      reported = wave.start_s;
      finished(gl).then(() => gl.isContextLost() || link.reportDrawn(water.touching));
    }
    if (scene) surf?.follow(time_s, water);
    const seen = panel?.text ?? (scene ? TEXTS.beach : TEXTS.cross);
    if (canvas.ariaLabel !== seen) canvas.ariaLabel = seen;
    label(sounding);
    say(link.connected ? problem : TEXTS.waiting);
  }

  requestAnimationFrame(function onFrame(time_ms) {
    requestAnimationFrame(onFrame);
    if (inHeadset) return;
    monitorPace.tick(time_ms / 1000);
    const density = Math.min(devicePixelRatio, Math.sqrt(MOST_PIXELS / innerWidth / innerHeight));
    const [width, height] = [innerWidth, innerHeight].map((size) =>
      Math.ceil(size * density * monitorPace.scale),
    );
    if (canvas.width !== width || canvas.height !== height) {
      Object.assign(canvas, { width, height });
    }
    show(null, [monitorView(width, height)], monitorPace);
  });

  // The first click anywhere starts the surf; after that the button turns it off and on.
  addEventListener("click", ({ target }) => {
    if (audio && target !== find("#sound")) return;
    audio ??= new AudioContext();
    surf ??= new Surf(audio);
    sounding = !sounding;
    if (sounding) audio.resume();
    else audio.suspend();
  });

  find("#fullscreen").onclick = () =>
    document.fullscreenElement ? document.exitFullscreen() : document.body.requestFullscreen();

  const offerHeadset = async () => (find("#headset").hidden = !(await headsetPresent()));
  navigator.xr?.addEventListener("devicechange", offerHeadset);
  offerHeadset();
  find("#headset").onclick = async () => {
    [inHeadset, find("#headset").disabled, problem] = [true, true, ""];
    await runHeadset(gl, show, controls).catch((error) => {
      problem = `${TEXTS.headset_failed} ${error.message}`;
    });
    [inHeadset, find("#headset").disabled] = [false, false];
  };

  let idleTimer;
  const wake = () => {
    document.body.classList.remove("idle");
    clearTimeout(idleTimer);
    idleTimer = setTimeout(() => document.body.classList.add("idle"), 6000);
  };
  for (const event of ["pointermove", "pointerdown", "keydown"]) addEventListener(event, wake);
  wake();
  find("nav").hidden = false;

  // A page whose GPU was reset draws nothing, and must not pass for a viewer.
  canvas.addEventListener("webglcontextlost", () => location.reload());
}

label(false);
say(TEXTS.loading);
// Asking for a headset's GPU from the start spares a loss of the context on entering VR.
const gl = canvas.getContext("webgl2", { alpha: false, xrCompatible: await headsetPresent() });
if (gl) {
  start(gl).catch((error) => say(`${TEXTS.drawing_failed} ${error.message}`));
} else {
  say(TEXTS.no_webgl);
}
