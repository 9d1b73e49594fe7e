// Wires the page together: the link says what to show, and each frame shows it.

import { finished } from "./gl.js";
import { headsetPresent, runHeadset } from "./headset.js";
import { Link } from "./link.js";
import { Pace, measureRefresh_s } from "./pace.js";
import { CUES, createScene, monitorView } from "./scene.js";
import { Surf } from "./surf.js";
import { Swash } from "./swash.js";

const MOST_PIXELS = 2560 * 1440;

const find = (selector) => document.querySelector(selector);
const canvas = find("canvas");

function say(text) {
  if (find("#status").textContent !== text) find("#status").textContent = text;
}

async function start(gl) {
  const monitorPace = new Pace(await measureRefresh_s());
  const draw = await createScene(gl);
  await finished(gl);
  const link = new Link(); // Only now: a connected page counts as one that can show a wave.
  const swash = new Swash();
  let [surf, reported, inHeadset, problem] = [null, null, false, ""];

  function show(framebuffer, views, pace) {
    const { scene, cue, wave } = link.state;
    const time_s = link.now_s() + pace.lead_s;
    swash.follow(link.connected ? wave : null, time_s);
    const water = swash.at(time_s);
    draw(framebuffer, views, { time_s, water, scene, cue });
    pace.timeDrawing(gl);
    if (scene && water.touching !== null && reported !== wave.start_s) {
      reported = wave.start_s;
      finished(gl).then(() => gl.isContextLost() || link.reportDrawn(water.touching));
    }
    if (scene) surf?.follow(time_s, water);
    const label = CUES[cue] ?? (scene ? "A beach, seen from a deckchair" : "A fixation cross");
    if (canvas.ariaLabel !== label) canvas.ariaLabel = label;
    say(link.connected ? problem : "Waiting for pain-bci…");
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
  let [audio, sounding] = [null, false];
  addEventListener("click", ({ target }) => {
    if (audio && target !== find("#sound")) return;
    audio ??= new AudioContext();
    surf ??= new Surf(audio);
    sounding = !sounding;
    if (sounding) audio.resume();
    else audio.suspend();
    find("#sound").textContent = `Turn the sound ${sounding ? "off" : "on"}`;
  });

  find("#fullscreen").onclick = () =>
    document.fullscreenElement ? document.exitFullscreen() : document.body.requestFullscreen();

  const offerHeadset = async () => (find("#headset").hidden = !(await headsetPresent()));
  navigator.xr?.addEventListener("devicechange", offerHeadset);
  offerHeadset();
  find("#headset").onclick = async () => {
    [inHeadset, find("#headset").disabled, problem] = [true, true, ""];
    await runHeadset(gl, show).catch((error) => {
      problem = `The headset did not start: ${error.message}`;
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

// Asking for a headset's GPU from the start spares a loss of the context on entering VR.
const gl = canvas.getContext("webgl2", { alpha: false, xrCompatible: await headsetPresent() });
if (gl) {
  start(gl).catch((error) => say(`The beach could not be drawn: ${error.message}`));
} else {
  say(
    "The beach needs WebGL2, which this browser does not offer. Turn on hardware acceleration " +
      "in its settings, or open this address in a current Chrome, Edge, Firefox or Safari.",
  );
}
