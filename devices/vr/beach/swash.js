// Where the water is at a given time. It is on the feet from contact_s to release_s, and only then.

import { HEEL_Z } from "./body.js";
import { clamp, mix } from "./shapes.js";

/** All ambient motion repeats after this long, which keeps a shader's floats precise. */
export const LOOP_S = 1000;
const RUN_UP = 0.36; // How far past the heels a wave can run, in metres.
const SPLASH_S = 0.05;
const WITHDRAW_S = 0.15;
const DRYING_S = 12;

const ease = (share) => clamp(share) ** 2 * (3 - 2 * clamp(share));

/** However slow a wave, it is quick under the raised toes, where it would seem to touch them. */
const run = (share, fromFeet_s) => mix(share ** 1.7, clamp(1 - fromFeet_s / 0.45) ** 2, 0.28);

/** From 0 to 1 and back, about as slowly as calm breathing. */
export function lapping(time_s) {
  const turn = (period_s) => (2 * Math.PI * time_s) / period_s;
  return 0.5 + 0.38 * Math.sin(turn(8) + 0.4 * Math.sin(turn(8))) + 0.12 * Math.sin(turn(20));
}

/**
 * A wave at one time. `reach` runs from 0, the sea's own edge, to 1, the heels, and is above 1
 * during contact; `swell` is a Gaussian, like the pulse width; `splash` is the heap on the feet.
 */
function shape({ start_s, contact_s, release_s, end_s }, time_s) {
  if (time_s < contact_s) {
    const share = clamp((time_s - start_s) / (contact_s - start_s));
    return { reach: run(share, contact_s - time_s), swell: 0, splash: 0, froth: ease(share * 2) };
  }
  if (time_s >= release_s) {
    const left = clamp((end_s - time_s) / (end_s - release_s));
    return { reach: run(left, time_s - release_s), swell: 0, splash: 0, froth: 0.3 * left };
  }
  const [since_s, until_s] = [time_s - contact_s, release_s - time_s];
  const share = since_s / (release_s - contact_s);
  const splash = clamp(Math.min(since_s, until_s) / SPLASH_S) ** 0.5;
  return {
    reach: 1 + (1 - Math.exp(-4 * since_s)) * (1 - Math.exp(-4 * until_s)),
    swell: splash * Math.exp(-0.5 * ((share - 0.5) * 5) ** 2),
    splash,
    froth: mix(1, 0.3, ease(share * 2)),
  };
}

export class Swash {
  #wave = null;
  #withdrawn = null; // A wave that was cut short, and when.
  #soaked_s = -Infinity;

  /** Follow this wave, or none. One that was under way leaves the feet at once. */
  follow(wave, time_s) {
    if (wave?.start_s === this.#wave?.start_s) return;
    if (this.#wave) this.#withdrawn = { ...shape(this.#wave, time_s), time_s };
    this.#wave = wave;
  }

  /** The water at `time_s`; `touching` is the number of the wave on the feet, or null. */
  at(time_s) {
    const wave = this.#wave;
    const water = wave ? shape(wave, time_s) : { reach: 0, swell: 0, splash: 0, froth: 0 };
    const touching = wave && wave.contact_s <= time_s && time_s < wave.release_s;
    if (touching && time_s > (wave.contact_s + wave.release_s) / 2) this.#soaked_s = time_s;
    if (this.#withdrawn) {
      const { reach, swell, splash, froth } = this.#withdrawn;
      const since_s = time_s - this.#withdrawn.time_s;
      const onFeet = clamp(1 - since_s / WITHDRAW_S);
      const onSand = clamp(1 - since_s / 1.5) ** 2.2;
      const left = Math.min(reach, 1) * onSand + Math.max(reach - 1, 0) * onFeet;
      water.reach = Math.max(water.reach, left);
      water.swell = Math.max(water.swell, swell * onFeet);
      water.splash = Math.max(water.splash, splash * onFeet);
      water.froth = Math.max(water.froth, froth * onSand);
    }
    const shoreZ = HEEL_Z - mix(1.35, 0.85, lapping(time_s));
    return {
      ...water,
      edgeZ: mix(shoreZ, HEEL_Z, Math.min(water.reach, 1)) + RUN_UP * Math.max(water.reach - 1, 0),
      soaked: Math.exp(-Math.abs(time_s - this.#soaked_s) / DRYING_S),
      touching: touching ? wave.number : null,
    };
  }
}
