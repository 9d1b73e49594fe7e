// The sound of surf, made of filtered noise that follows the water on the screen.

import { lapping } from "./swash.js";

function noise(audio) {
  const buffer = audio.createBuffer(2, 11 * audio.sampleRate, audio.sampleRate);
  for (const channel of [0, 1]) {
    const samples = buffer.getChannelData(channel);
    for (let i = 0; i < samples.length; i++) samples[i] = Math.random() * 2 - 1;
  }
  const source = new AudioBufferSourceNode(audio, { buffer, loop: true });
  source.start();
  return source;
}

export class Surf {
  #audio;
  #voices;

  /** Browsers let an AudioContext sound only after a click. */
  constructor(audio) {
    this.#audio = audio;
    const source = noise(audio);
    const voice = (type, frequency) => {
      const Q = type === "lowpass" ? -3 : 0.7; // No resonance; a low-pass counts Q in decibels.
      const filter = new BiquadFilterNode(audio, { type, frequency, Q });
      const volume = new GainNode(audio, { gain: 0 });
      source.connect(filter).connect(volume).connect(audio.destination);
      return { pitch: filter.frequency, gain: volume.gain };
    };
    this.#voices = {
      sea: voice("lowpass", 220),
      wash: voice("lowpass", 600),
      fizz: voice("bandpass", 4200),
    };
  }

  /** Call once a frame. The sound fades when the calls stop, as they do in a hidden page. */
  follow(time_s, { reach, swell, froth }) {
    const now_s = this.#audio.currentTime;
    const glide = (parameter, value) => {
      parameter.cancelScheduledValues(now_s);
      parameter.setTargetAtTime(value, now_s, 0.1);
      return parameter;
    };
    const play = (voice, gain) => glide(voice.gain, gain).setTargetAtTime(0, now_s + 0.5, 0.2);
    const { sea, wash, fizz } = this.#voices;
    const rush = 0.5 * lapping(time_s + 1) ** 2 + 0.5 * froth + 0.4 * swell;
    play(sea, 0.4);
    play(wash, 0.05 + 0.22 * rush);
    glide(wash.pitch, 450 + 1100 * rush);
    play(fizz, 0.003 + 0.016 * lapping(time_s - 1) ** 2 + 0.015 * reach);
  }
}
