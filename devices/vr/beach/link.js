// The line to pain-bci: what to show, and what time it is there. It reconnects by itself.

const RETRY_MS = 1000;
const CLOCK_SAMPLES = 16;

const localTime_s = () => performance.now() / 1000;

export class Link {
  /** Grey until told otherwise: a condition without VR must not begin with a glimpse of beach. */
  state = { scene: false, cue: "", wave: null };
  /** True once the state and the clock are both known. */
  connected = false;
  #socket;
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

  #connect() {
    const socket = (this.#socket = new WebSocket(`ws://${location.host}/socket`));
    const samples = [];
    const ping = () => {
      if (socket.readyState !== WebSocket.OPEN) return;
      socket.send(JSON.stringify({ ping: localTime_s() }));
    };
    socket.onopen = ping;
    socket.onmessage = ({ data }) => {
      const message = JSON.parse(data);
      if (!("pong" in message)) {
        this.state = message;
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
