// Runs before the page: a mock headset and controller, and a way to read the pixels of a frame.

const context = () => document.querySelector("canvas").getContext("webgl2");

/** The mean colour of a few pixels around each [x, y], given as shares of the canvas. */
window.coloursAt = (points) => {
  const gl = context();
  return points.map(([x, y]) => {
    const pixels = new Uint8Array(16);
    const [left, bottom] = [x * gl.canvas.width - 1, y * gl.canvas.height - 1].map(Math.round);
    gl.readPixels(left, bottom, 2, 2, gl.RGBA, gl.UNSIGNED_BYTE, pixels);
    return [0, 1, 2].map((i) => (pixels[i] + pixels[i + 4] + pixels[i + 8] + pixels[i + 12]) / 4);
  });
};

/** The same for the page's next frame. Its callback was registered first, so it has just drawn. */
window.nextColoursAt = (points) =>
  new Promise((resolve) => requestAnimationFrame(() => resolve(coloursAt(points))));

// The left eye looks at the sky and the right one at the lap, so that a test can tell them apart.
const views = [0.9, -1.3].map((pitch, eye) => {
  const [cos, sin] = [Math.cos(pitch), Math.sin(pitch)];
  return {
    eye,
    projectionMatrix: [2, 0, 0, 0, 0, 2, 0, 0, 0, 0, -1.005, -1, 0, 0, -0.1, 0],
    transform: { matrix: [1, 0, 0, 0, 0, cos, sin, 0, 0, -sin, cos, 0, eye * 0.1, 0, 0, 1] },
  };
});

const newPad = (mapping) => ({
  mapping,
  index: 0,
  axes: [0, 0, 0, 0],
  buttons: Array.from({ length: 16 }, () => ({ pressed: false })),
});
window.pad = newPad("standard");
navigator.getGamepads = () => [null, pad];

/** Set a button or an axis of a mock controller, for long enough that the page reads it. */
window.touch = async (controller, kind, index, value) => {
  for (const now of [value, 0]) {
    controller[kind][index] = kind === "axes" ? now : { pressed: Boolean(now) };
    for (const _ of [1, 2]) await new Promise(requestAnimationFrame);
    await new Promise((resolve) => setTimeout(resolve, 20));
  }
};

class Session extends EventTarget {
  ended = false;
  inputSources = [{ handedness: "right", gamepad: newPad("xr-standard") }];
  updateRenderState() {}
  async requestReferenceSpace() {}
  requestAnimationFrame(callback) {
    const frame = { getViewerPose: () => ({ views }) };
    requestAnimationFrame((time_ms) => this.ended || callback(time_ms, frame));
  }
  async end() {
    this.ended = true;
    this.dispatchEvent(new Event("end"));
  }
}

window.XRWebGLLayer = class {
  framebuffer = null;
  getViewport({ eye }) {
    const [width, height] = [Math.floor(context().canvas.width / 2), context().canvas.height];
    return { x: eye * width, y: 0, width, height };
  }
};
WebGL2RenderingContext.prototype.makeXRCompatible = async () => {};
Object.defineProperty(navigator, "xr", {
  value: Object.assign(new EventTarget(), {
    isSessionSupported: async () => true,
    requestSession: async () => {
      if (window.headsetAsleep) throw new Error("it is asleep");
      return (window.session = new Session());
    },
  }),
});
