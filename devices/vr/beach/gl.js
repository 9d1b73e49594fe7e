// The WebGL2 plumbing.

async function source(name) {
  const response = await fetch(`${name}.glsl`);
  if (!response.ok) throw new Error(`${name}.glsl is missing`);
  return response.text();
}

/** Link a program; each stage is a list of GLSL files. Returns a function that selects it. */
export async function program(gl, vertexFiles, fragmentFiles) {
  const linked = gl.createProgram();
  const stages = [[gl.VERTEX_SHADER, vertexFiles], [gl.FRAGMENT_SHADER, fragmentFiles]];
  let log = "";
  for (const [stage, files] of stages) {
    const shader = gl.createShader(stage);
    const head = "#version 300 es\nprecision highp float;\nprecision highp int;\n";
    gl.shaderSource(shader, head + (await Promise.all(files.map(source))).join("\n"));
    gl.compileShader(shader);
    gl.attachShader(linked, shader);
    log += gl.getShaderInfoLog(shader);
  }
  gl.linkProgram(linked);
  if (!gl.getProgramParameter(linked, gl.LINK_STATUS)) {
    throw new Error(log + gl.getProgramInfoLog(linked));
  }
  const setters = {
    [gl.FLOAT]: (location, value) => gl.uniform1f(location, value),
    [gl.FLOAT_VEC3]: (location, value) => gl.uniform3fv(location, value),
    [gl.FLOAT_MAT3]: (location, value) => gl.uniformMatrix3fv(location, false, value),
    [gl.FLOAT_MAT4]: (location, value) => gl.uniformMatrix4fv(location, false, value),
  };
  const setInteger = (location, value) => gl.uniform1i(location, value);
  const count = gl.getProgramParameter(linked, gl.ACTIVE_UNIFORMS);
  const uniforms = Array.from({ length: count }, (_, i) => {
    const { name, type } = gl.getActiveUniform(linked, i);
    return [name, gl.getUniformLocation(linked, name), setters[type] ?? setInteger];
  });
  return (values = {}) => {
    gl.useProgram(linked);
    for (const [name, location, set] of uniforms) if (name in values) set(location, values[name]);
  };
}

/** Make a texture and leave it bound to `unit`. */
export function texture(gl, unit, format, [width, height], levels, parameters) {
  const made = gl.createTexture();
  gl.activeTexture(gl.TEXTURE0 + unit);
  gl.bindTexture(gl.TEXTURE_2D, made);
  gl.texStorage2D(gl.TEXTURE_2D, levels, format, width, height);
  for (const [name, value] of Object.entries(parameters)) {
    gl.texParameteri(gl.TEXTURE_2D, Number(name), value);
  }
  return made;
}

/** Run `draw` with a square texture as its target. */
export function drawInto(gl, target, attachment, size, draw) {
  const framebuffer = gl.createFramebuffer();
  gl.bindFramebuffer(gl.FRAMEBUFFER, framebuffer);
  gl.framebufferTexture2D(gl.FRAMEBUFFER, attachment, gl.TEXTURE_2D, target, 0);
  gl.viewport(0, 0, size, size);
  gl.clear(gl.DEPTH_BUFFER_BIT);
  draw();
  gl.deleteFramebuffer(framebuffer);
}

/** Upload a Mesh. Returns a function that draws it. */
export function upload(gl, { vertices, indices }) {
  const array = gl.createVertexArray();
  gl.bindVertexArray(array);
  gl.bindBuffer(gl.ARRAY_BUFFER, gl.createBuffer());
  gl.bufferData(gl.ARRAY_BUFFER, new Float32Array(vertices), gl.STATIC_DRAW);
  gl.bindBuffer(gl.ELEMENT_ARRAY_BUFFER, gl.createBuffer());
  gl.bufferData(gl.ELEMENT_ARRAY_BUFFER, new Uint32Array(indices), gl.STATIC_DRAW);
  [3, 3, 4].forEach((size, attribute) => {
    gl.enableVertexAttribArray(attribute);
    gl.vertexAttribPointer(attribute, size, gl.FLOAT, false, 40, attribute * 12);
  });
  gl.bindVertexArray(null);
  const count = indices.length;
  return () => {
    gl.bindVertexArray(array);
    gl.drawElements(gl.TRIANGLES, count, gl.UNSIGNED_INT, 0);
    gl.bindVertexArray(null);
  };
}

/** Resolves once the GPU has done all that was asked of it so far, without stalling it. */
export async function finished(gl) {
  const fence = gl.fenceSync(gl.SYNC_GPU_COMMANDS_COMPLETE, 0);
  gl.flush();
  while (gl.getSyncParameter(fence, gl.SYNC_STATUS) === gl.UNSIGNALED) {
    await new Promise((resolve) => setTimeout(resolve, 1));
  }
  gl.deleteSync(fence);
}
