// The line to pain-bci: what to show, and what time it is there. It reconnects by itself.

import { TEXTS } from "./texts.js";

const RETRY_MS = 1000;
const PRESS_GAP_MS = 100; // Hammering on the keys must not get the page dropped for flooding.
const UNSENT_STOP_S = 10; // A stop that found the line down is sent if it is back within this.
const HIDDEN_S = 4;
const CLOCK_SAMPLES = 16;

export const localTime_s = () => performance.now() / 1000;

export class Link {
  /** Grey until told otherwise: a condition without VR must not begin with a glimpse of beach. */
  state = { scene: false, cue: "", wave: null };
  /** True once the state and the clock are both known. */
  connected = false;
  /** When the page last drew a frame, and when pain-bci last said that a stop had disarmed it. */
  drawn_s = localTime_s();
  stopped_s = -Infinity;
  #socket;
  #unsent = new Map(); // By for_rating, so that a rating's press never takes the place of a stop.
  #resting = new Set();
  #offset_s = 0;

  constructor() {
    this.#connect();
  }

  /** The time on pain-bci's clock. */
  now_s() {
    return localTime_s() + this.#offset_s;
  }

  reportDrawn(number) {
    if (this.connected) this.#socket.send(JSON.stringify({ drawn: number, at_s: this.now_s() }));
  }

  reportPress(pressed, for_rating) {
    this.#unsent.set(for_rating, { pressed, at_s: localTime_s() });
    this.#sendPresses();
  }

  reportRating(rated, question) {
    this.#send({ rated, question });
  }

  #send(message) {
    const open = this.#socket.readyState === WebSocket.OPEN;
    if (open) this.#socket.send(JSON.stringify(message));
    return open;
  }

  #sendPresses() {
    for (const [for_rating, { pressed, at_s }] of this.#unsent) {
      if (this.#resting.has(for_rating)) continue;
      const stale = localTime_s() - at_s > UNSENT_STOP_S;
      if (!stale && !this.#send({ pressed, for_rating })) continue;
      this.#unsent.delete(for_rating);
      this.#resting.add(for_rating);
      setTimeout(() => this.#resting.delete(for_rating) && this.#sendPresses(), PRESS_GAP_MS);
    }
  }

  #connect() {
    const socket = (this.#socket = new WebSocket(`ws://${location.host}/socket`));
    const samples = [];
    const ping = () => {
      if (socket.readyState !== WebSocket.OPEN) return;
      this.#send({ ping: localTime_s(), hidden: localTime_s() - this.drawn_s > HIDDEN_S });
    };
    socket.onopen = () => {
      this.#sendPresses();
      ping();
    };
    socket.onmessage = ({ data }) => {
      const message = JSON.parse(data);
      if (!("pong" in message)) {
        this.state = message;
        Object.assign(TEXTS, message.texts); // The next run may be in another language.
        if (message.event === "stopped" && !message.texts) this.stopped_s = localTime_s();
        return;
      }
      // The quickest recent round trip leaves the least doubt about when the clock was read.
      const trip_s = localTime_s() - message.pong;
      samples.push({ trip_s, offset_s: message.now_s - message.pong - trip_s / 2 });
      if (samples.length > CLOCK_SAMPLES) samples.shift();
      this.#offset_s = samples.reduce((a, b) => (b.trip_s < a.trip_s ? b : a)).offset_s;
      this.connected = true;
      setTimeout(ping, samples.length < CLOCK_SAMPLES ? 50 : 500);
    };
    socket.onclose = () => {
      this.connected = false;
      this.state = { scene: this.state.scene, cue: "", wave: null };
      setTimeout(() => this.#connect(), RETRY_MS);
    };
  }
}
