// The same scene through WebXR. The head's place at the start becomes the seat.

import { EYE } from "./body.js";
import { Pace } from "./pace.js";

export async function headsetPresent() {
  return Boolean(await navigator.xr?.isSessionSupported("immersive-vr").catch(() => false));
}

/** Call show(framebuffer, views, pace) for each of the headset's frames, until the session ends. */
export async function runHeadset(gl, show, controls) {
  const session = await navigator.xr.requestSession("immersive-vr");
  const ended = new Promise((resolve) => session.addEventListener("end", resolve));
  const readControllers = controls.attach(session);
  let layer, space;
  try {
    await gl.makeXRCompatible();
    layer = new XRWebGLLayer(session, gl);
    session.updateRenderState({ baseLayer: layer, depthNear: 0.05, depthFar: 20 });
    space = await session.requestReferenceSpace("local");
  } catch (error) {
    await session.end();
    throw error;
  }
  const pace = new Pace(1 / (session.frameRate || 72));
  session.requestAnimationFrame(function onFrame(time_ms, frame) {
    session.requestAnimationFrame(onFrame);
    readControllers();
    const pose = frame.getViewerPose(space);
    if (!pose || session.visibilityState === "hidden") return;
    pace.tick(time_ms / 1000);
    const views = pose.views.map((view) => {
      view.requestViewportScale?.(pace.scale);
      const { x, y, width, height } = layer.getViewport(view);
      const matrix = view.transform.matrix;
      return {
        viewport: [x, y, width, height],
        projection: view.projectionMatrix,
        heading: [0, 1, 2, 4, 5, 6, 8, 9, 10].map((i) => matrix[i]),
        eye: EYE.map((rest, axis) => rest + matrix[12 + axis]),
      };
    });
    show(layer.framebuffer, views, pace);
  });
  await ended;
}
