// A late frame is a late wave: this trades resolution for frame rate, and draws ahead of time.

import { finished } from "./gl.js";
import { clamp, mix } from "./shapes.js";

const SMALLEST_SCALE = 0.25;
const LONGEST_LEAD_S = 0.12;

export class Pace {
  /** The share of the full width and height to draw. */
  scale = 1;
  #frame_s;
  #drawing_s = 0;
  #timing = false;
  #target_s;
  #last_s = -Infinity;
  #intervals_s = [];
  #slow_s = -Infinity;

  /** `refresh_s` is the time between frames that the display allows. */
  constructor(refresh_s) {
    this.#frame_s = this.#target_s = refresh_s;
  }

  /** How far ahead a frame should look: until it is drawn, and half of its stay on the screen. */
  get lead_s() {
    return Math.min(this.#drawing_s + this.#frame_s / 2, LONGEST_LEAD_S);
  }

  /** Call after a frame's commands, to learn how long the GPU takes over them. */
  async timeDrawing(gl) {
    if (this.#timing) return;
    this.#timing = true;
    const start_ms = performance.now();
    await finished(gl);
    const took_s = Math.min((performance.now() - start_ms) / 1000, LONGEST_LEAD_S);
    this.#drawing_s = mix(this.#drawing_s, took_s, 0.1);
    this.#timing = false;
  }

  /** Call once a frame. */
  tick(now_s) {
    const interval_s = now_s - this.#last_s;
    this.#last_s = now_s;
    if (interval_s > 5) return; // The first frame, or the page was hidden.
    this.#frame_s = mix(this.#frame_s, Math.min(interval_s, LONGEST_LEAD_S), 0.05);
    const intervals_s = this.#intervals_s;
    intervals_s.push(interval_s);
    if (intervals_s.length < 5 || intervals_s.reduce((a, b) => a + b) < 0.5) return;
    // One hiccup is no reason to blur the picture, so the longest interval does not count.
    const usual_s = intervals_s.splice(0).sort((a, b) => a - b).slice(0, -1);
    const load = usual_s.reduce((a, b) => a + b) / usual_s.length / this.#target_s;
    if (load > 1.25) {
      this.scale = clamp(this.scale / Math.sqrt(load), SMALLEST_SCALE);
      this.#slow_s = now_s;
    } else if (load < 1.05 && now_s - this.#slow_s > 10) {
      this.scale = clamp(this.scale * 1.05);
    }
  }
}

/** The display's time between frames, 1/60 s to 1/30 s. Call it while nothing is being drawn. */
export async function measureRefresh_s() {
  const times_ms = [];
  while (times_ms.length < 6) times_ms.push(await new Promise(requestAnimationFrame));
  const shortest_ms = Math.min(...times_ms.slice(1).map((time, i) => time - times_ms[i]));
  return clamp(shortest_ms / 1000, 1 / 60, 1 / 30);
}
