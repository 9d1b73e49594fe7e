// Whatever the participant presses is their stop. Only while a rating is asked do a few keys work
// the scale, and pain-bci hears of those too: it takes them for a stop if current can flow.

import { localTime_s } from "./link.js";
import { clamp } from "./shapes.js";

const POLL_MS = 10;
const TILT = 0.6; // of a stick's way, for one step on the scale
const AFTERTOUCH_S = 1; // A key that confirmed a rating may bounce, or be held.
const STEPS = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 };
const BUTTON_KEYS = {
  standard: { 0: "Enter", 7: "Enter", 14: "ArrowLeft", 15: "ArrowRight" },
  "xr-standard": { 0: "Enter", 4: "Enter" },
};

export class Controls {
  #link;
  #question = null;
  #choice = null;
  #confirmed_s = -Infinity;
  #pads = new Map();

  constructor(link) {
    this.#link = link;
    addEventListener("keydown", (event) => this.#press("a key", event.key, event), true);
    addEventListener("pointerdown", () => this.#press("a click"), true);
    setInterval(() => {
      for (const pad of navigator.getGamepads?.() ?? []) if (pad) this.#read(pad, pad.index);
    }, POLL_MS);
  }

  /** The number that is marked on the scale. None is at first, so that none is suggested. */
  get choice() {
    return this.#link.state.question?.number === this.#question ? this.#choice : null;
  }

  /** Hear a headset's controllers and hands. Call what it returns at each of its frames. */
  attach(session) {
    // These events catch a press that is shorter than a frame, and hands, which have no buttons.
    const onPress = ({ inputSource }) =>
      (this.#link.state.question && inputSource.gamepad) || this.#press("a controller");
    for (const name of ["selectstart", "squeezestart"]) session.addEventListener(name, onPress);
    return () => {
      for (const { gamepad, handedness } of session.inputSources ?? []) {
        if (gamepad) this.#read(gamepad, handedness);
      }
    };
  }

  #read(pad, name) {
    const before = this.#pads.get(name) ?? { pressed: [], tilt: 0 };
    const pressed = pad.buttons.map((button) => button.pressed);
    const sideways = [pad.axes[0], pad.axes[2]].find((axis) => Math.abs(axis) > TILT);
    const tilt = Math.sign(sideways ?? 0);
    this.#pads.set(name, { pressed, tilt });
    if (tilt && tilt !== before.tilt && this.#link.state.question) {
      this.#press("a controller", tilt > 0 ? "ArrowRight" : "ArrowLeft");
    }
    const keys = BUTTON_KEYS[pad.mapping] ?? { 0: "Enter" };
    pressed.forEach((down, i) => down && !before.pressed[i] && this.#press("a controller", keys[i]));
  }

  #press(pressed, key = "", event = null) {
    const forRating = this.#rate(key);
    if (forRating) event?.preventDefault(); // Enter would also press the button in focus.
    this.#link.reportPress(pressed, forRating);
  }

  /** Whether the key was one for the scale. */
  #rate(key) {
    const [{ question }, choice] = [this.#link.state, this.choice];
    if (key === "Enter" && question && choice !== null) {
      this.#link.reportRating(choice, question.number);
      [this.#question, this.#confirmed_s] = [null, localTime_s()];
      return true;
    }
    if (key === "Enter") return localTime_s() - this.#confirmed_s < AFTERTOUCH_S;
    if (!question) return false;
    if (Object.hasOwn(STEPS, key)) {
      this.#choice = choice === null ? 5 : clamp(choice + STEPS[key], 0, 10);
    } else if (/^\d$/.test(key)) {
      this.#choice = choice === 1 && key === "0" ? 10 : Number(key);
    } else {
      return false;
    }
    this.#question = question.number;
    return true;
  }
}
