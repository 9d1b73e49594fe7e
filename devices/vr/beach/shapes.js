// Shapes as signed distance fields, (x, y, z) => metres outside, and a mesher for them.

export const clamp = (value, low = 0, high = 1) => Math.min(high, Math.max(low, value));
export const mix = (a, b, share) => a + (b - a) * share;
export const blend = (a, b, share) => a.map((value, i) => mix(value, b[i], clamp(share)));
export const length = (x, y, z) => Math.sqrt(x * x + y * y + z * z);

/** A rounded rod between two balls, each [x, y, z, radius]. */
export function rod([ax, ay, az, aRadius], [bx, by, bz, bRadius]) {
  const [dx, dy, dz] = [bx - ax, by - ay, bz - az];
  const squared = dx * dx + dy * dy + dz * dz || 1;
  return (x, y, z) => {
    const along = clamp(((x - ax) * dx + (y - ay) * dy + (z - az) * dz) / squared);
    const distance = length(x - ax - dx * along, y - ay - dy * along, z - az - dz * along);
    return distance - mix(aRadius, bRadius, along);
  };
}

export const ball = (centre) => rod(centre, centre);

/** The union of shapes, filleted over `softness` metres. */
export function join(softness, ...shapes) {
  return (x, y, z) => {
    let nearest = 1e3;
    for (const shape of shapes) {
      const distance = shape(x, y, z);
      const overlap = Math.max(softness - Math.abs(nearest - distance), 0) / softness;
      nearest = Math.min(nearest, distance) - (overlap * overlap * softness) / 4;
    }
    return nearest;
  };
}

/** Grid lines from `from` to `to`; the step may be a function of the position. */
export function grid(from, to, step) {
  const lines = [from];
  while (lines.at(-1) < to) lines.push(lines.at(-1) + (step.call ? step(lines.at(-1)) : step));
  return lines;
}

/** Triangles. A vertex is its position, normal, colour, and how open it is to the sky. */
export class Mesh {
  vertices = [];
  indices = [];

  /** Add a shape's surface by surface nets: a vertex in each cell that the surface crosses. */
  add(shape, [xs, ys, zs], colourAt) {
    const strides = [1, xs.length, xs.length * ys.length];
    const field = sample(shape, xs, ys, zs);
    const vertexOfCell = new Map();
    const vertex = (cell) => {
      if (!vertexOfCell.has(cell)) {
        const centre = [xs, ys, zs].map((lines, axis) => {
          const i = Math.floor(cell / strides[axis]) % lines.length;
          return (lines[i] + lines[i + 1]) / 2;
        });
        vertexOfCell.set(cell, this.#addVertex(shape, centre, colourAt));
      }
      return vertexOfCell.get(cell);
    };
    for (let k = 1; k < zs.length - 1; k++) {
      for (let j = 1; j < ys.length - 1; j++) {
        for (let i = 1; i < xs.length - 1; i++) {
          const at = i + j * strides[1] + k * strides[2];
          for (let axis = 0; axis < 3; axis++) {
            const inside = field[at] < 0;
            if (inside === field[at + strides[axis]] < 0) continue;
            const [u, v] = [strides[(axis + 1) % 3], strides[(axis + 2) % 3]];
            const [a, b, c, d] = [at, at - u, at - u - v, at - v].map(vertex);
            this.indices.push(...(inside ? [a, b, c, a, c, d] : [a, c, b, a, d, c]));
          }
        }
      }
    }
  }

  #addVertex(shape, [x, y, z], colourAt) {
    let nx, ny, nz;
    for (let pass = 0; pass < 2; pass++) {
      const distance = shape(x, y, z);
      nx = shape(x + 1e-4, y, z) - distance;
      ny = shape(x, y + 1e-4, z) - distance;
      nz = shape(x, y, z + 1e-4) - distance;
      const size = length(nx, ny, nz) || 1;
      [nx, ny, nz] = [nx / size, ny / size, nz / size];
      [x, y, z] = [x - nx * distance, y - ny * distance, z - nz * distance];
    }
    const room = (gap) => clamp(shape(x + nx * gap, y + ny * gap, z + nz * gap) / gap);
    const openness = room(0.005) * mix(0.4, 1, room(0.02));
    this.vertices.push(x, Math.max(y, 0), z, nx, ny, nz, ...colourAt(x, y, z), openness);
    return this.vertices.length / 10 - 1;
  }
}

function sample(shape, xs, ys, zs) {
  const field = new Float32Array(xs.length * ys.length * zs.length);
  let at = 0;
  for (const z of zs) {
    for (const y of ys) {
      // Only the sign counts, and it holds for as far as the surface is away.
      let [distance, knownUpTo] = [0, -Infinity];
      for (const x of xs) {
        if (x > knownUpTo) {
          distance = shape(x, y, z);
          knownUpTo = x + 0.8 * Math.abs(distance);
        }
        field[at++] = distance;
      }
    }
  }
  return field;
}
