// Draws the scene for any number of views: one on a monitor, two in a headset.

import { EYE, HEEL_Z, buildBody } from "./body.js";
import { drawInto, program, texture, upload } from "./gl.js";
import { PANEL_SIZE, paintPanel } from "./panel.js";
import { LOOP_S } from "./swash.js";

const UNITS = { patterns: 0, shadows: 1, cue: 2 };
const PITCH = -0.35;
const GAZE = [1, 0, 0, 0, Math.cos(PITCH), Math.sin(PITCH), 0, -Math.sin(PITCH), Math.cos(PITCH)];

/** The view on a monitor: horizon and legs both fit, whatever its shape. */
export function monitorView(width, height) {
  const [zoom, near, far] = [1.6, 0.05, 20];
  const depth = [(far + near) / (near - far), (2 * far * near) / (near - far)];
  const x = (zoom * height) / width;
  return {
    viewport: [0, 0, width, height],
    projection: [x, 0, 0, 0, 0, zoom, 0, 0, 0, 0, depth[0], -1, 0, 0, depth[1], 0],
    heading: GAZE,
    eye: EYE,
  };
}

/** Returns draw(framebuffer, views, { time_s, water, scene, panel }). */
export async function createScene(gl) {
  const [usePatterns, useShadow, useBody, useBeach] = await Promise.all([
    program(gl, ["screen.vert"], ["patterns.frag"]),
    program(gl, ["world", "body.vert"], ["shadow.frag"]),
    program(gl, ["world", "body.vert"], ["world", "water", "body.frag"]),
    program(gl, ["screen.vert"], ["world", "water", "beach.frag"]),
  ]);
  const [fineBody, coarseBody] = [0.0028, 0.011].map((step) => upload(gl, buildBody(step)));
  const coverView = () => gl.drawArrays(gl.TRIANGLES, 0, 3);

  const smooth = { [gl.TEXTURE_MIN_FILTER]: gl.LINEAR_MIPMAP_LINEAR };
  const anisotropy = gl.getExtension("EXT_texture_filter_anisotropic");
  const sharp = anisotropy ? { [anisotropy.TEXTURE_MAX_ANISOTROPY_EXT]: 4 } : {};
  const patterns = texture(gl, UNITS.patterns, gl.RGBA8, [512, 512], 10, { ...smooth, ...sharp });
  usePatterns();
  drawInto(gl, patterns, gl.COLOR_ATTACHMENT0, 512, coverView);
  gl.generateMipmap(gl.TEXTURE_2D);

  // Neither the sun nor the body moves, so one shadow map serves for ever.
  gl.enable(gl.DEPTH_TEST);
  gl.depthFunc(gl.LEQUAL);
  const shadows = texture(gl, UNITS.shadows, gl.DEPTH_COMPONENT16, [512, 512], 1, {
    [gl.TEXTURE_MIN_FILTER]: gl.LINEAR,
    [gl.TEXTURE_COMPARE_MODE]: gl.COMPARE_REF_TO_TEXTURE,
  });
  useShadow({ seenFromSun: true });
  drawInto(gl, shadows, gl.DEPTH_ATTACHMENT, 512, fineBody);

  texture(gl, UNITS.cue, gl.RGBA8, PANEL_SIZE, 5, {
    ...smooth,
    [gl.TEXTURE_WRAP_S]: gl.CLAMP_TO_EDGE,
    [gl.TEXTURE_WRAP_T]: gl.CLAMP_TO_EDGE,
  });
  gl.pixelStorei(gl.UNPACK_PREMULTIPLY_ALPHA_WEBGL, true);
  let painted;

  return (framebuffer, views, { time_s, water, scene, panel }) => {
    const cueShown = Boolean(panel);
    if (cueShown && JSON.stringify(panel) !== painted) {
      gl.activeTexture(gl.TEXTURE0 + UNITS.cue);
      gl.texSubImage2D(gl.TEXTURE_2D, 0, 0, 0, gl.RGBA, gl.UNSIGNED_BYTE, paintPanel(panel));
      gl.generateMipmap(gl.TEXTURE_2D);
      painted = JSON.stringify(panel);
    }
    gl.bindFramebuffer(gl.FRAMEBUFFER, framebuffer);
    gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
    for (const view of views) {
      const uniforms = { ...UNITS, ...view, ...water, time: time_s % LOOP_S, heelZ: HEEL_Z };
      gl.viewport(...view.viewport);
      if (scene) {
        useBody(uniforms);
        (view.viewport[3] > 300 ? fineBody : coarseBody)();
      }
      useBeach({ ...uniforms, beachShown: scene, cueShown, gaze: GAZE, seat: EYE });
      coverView();
    }
  };
}
