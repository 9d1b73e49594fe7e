// The participant and the deckchair, in metres: x to the right, y up, the sea towards -z.

import { Mesh, ball, blend, clamp, grid, join, length, rod } from "./shapes.js";

export const EYE = [0, 0.72, -0.02];
/** Where the soles leave the sand: the first place that water can touch. */
export const HEEL_Z = -0.89;

const SKIN = [0.82, 0.62, 0.5];
const FLUSH = [0.85, 0.59, 0.5];
const NAIL = [0.93, 0.77, 0.71];

// A foot's own axes run inwards, up from the sole and forwards from the heel.
// Each toe is the ball of the foot, a knuckle and a tip.
const TOES = [
  [[0.025, 0.021, 0.186, 0.02], [0.028, 0.02, 0.22, 0.0138], [0.028, 0.019, 0.239, 0.0148]],
  [[0.005, 0.018, 0.196, 0.015], [0.005, 0.021, 0.226, 0.0088], [0.005, 0.016, 0.243, 0.0096]],
  [[-0.009, 0.017, 0.19, 0.014], [-0.012, 0.02, 0.219, 0.0085], [-0.012, 0.015, 0.235, 0.0092]],
  [[-0.022, 0.016, 0.18, 0.014], [-0.028, 0.018, 0.208, 0.0083], [-0.028, 0.014, 0.223, 0.0088]],
  [[-0.033, 0.015, 0.166, 0.015], [-0.042, 0.016, 0.192, 0.0083], [-0.042, 0.013, 0.205, 0.0086]],
];
const FOOT_SCALE = 1.08;

const foot = join(
  0.008,
  join(
    0.011,
    rod([0, 0.031, 0.034, 0.03], [-0.02, 0.019, 0.12, 0.019]), // heel and outer edge
    ...TOES.map(([base]) => rod([base[0] * 0.3 + 0.003, 0.052 + base[0] * 0.2, 0.082, 0.02], base)),
    ball([0.015, 0.072, 0.056, 0.013]), // ankle bones
    ball([-0.015, 0.064, 0.05, 0.012]),
  ),
  join(
    0.0022,
    ...TOES.map(([base, knuckle, tip]) =>
      join(0.002, rod(base.with(3, knuckle[3]), knuckle), rod(knuckle, tip)),
    ),
  ),
);

function footColour(inwards, up, forwards) {
  let colour = blend(SKIN, FLUSH, (forwards - 0.16) / 0.09);
  for (const [, , [x, y, z, radius]] of TOES) {
    if (up < y) continue;
    const [across, along] = [(inwards - x) / radius, (forwards - z) / radius - 0.15];
    const fromNail = length(across / 0.68, along / 0.78, 0);
    colour = blend(colour, [0.76, 0.5, 0.42], 0.6 - Math.abs(fromNail - 1.1) * 2.5);
    colour = blend(colour, NAIL, (1.05 - fromNail) * 5);
  }
  return colour;
}

/** `side` is 1 for the right leg. `lift` raises its foot and `splay` turns it out (radians). */
function addLeg(mesh, side, lift, splay, step) {
  const [cosLift, sinLift] = [Math.cos(lift), Math.sin(lift)];
  const [cosSplay, sinSplay] = [Math.cos(splay), Math.sin(splay)];
  const inFoot = (use) => (x, y, z) => {
    const [out, up, ahead] = [x - 0.105, y + 0.018, HEEL_Z + 0.045 - z];
    const along = ahead * cosSplay + out * sinSplay;
    return use(
      (ahead * sinSplay - out * cosSplay) / FOOT_SCALE,
      (up * cosLift - along * sinLift) / FOOT_SCALE,
      (along * cosLift + up * sinLift) / FOOT_SCALE,
    );
  };
  const placedFoot = inFoot(foot);
  const limb = join(
    0.022,
    rod([0.095, 0.245, -0.05, 0.08], [0.103, 0.235, -0.3, 0.064]), // thigh
    rod([0.103, 0.235, -0.3, 0.06], [0.108, 0.212, -0.47, 0.045]),
    ball([0.109, 0.24, -0.475, 0.024]), // kneecap
    rod([0.108, 0.205, -0.5, 0.041], [0.106, 0.076, -0.85, 0.028]), // shin
    rod([0.107, 0.165, -0.58, 0.048], [0.106, 0.08, -0.8, 0.025]), // calf
  );
  // Far from the foot, its twenty parts need no visit.
  const leg = join(0.02, limb, (x, y, z) => (z > -0.72 ? 1 : placedFoot(x, y, z)));
  const placedColour = inFoot(footColour);
  const colourAt = (x, y, z) =>
    z < -0.85
      ? placedColour(x * side, y, z)
      : blend(SKIN, FLUSH, 0.7 - length(x * side - 0.109, y - 0.26, z + 0.47) / 0.09);
  const xs = side > 0 ? grid(0, 0.24, step) : grid(-0.24, 0, step);
  const ys = grid(-0.01, 0.36, (y) => step * (y < 0.2 ? 1 : 2));
  const zs = grid(-1.15, -0.16, (z) => step * (1 + 4 * clamp((z + 0.9) / 0.15)));
  mesh.add((x, y, z) => leg(x * side, y, z), [xs, ys, zs], colourAt);
}

function addClothes(mesh, step) {
  const trouserLeg = rod([0.09, 0.245, 0, 0.1], [0.103, 0.238, -0.3, 0.079]);
  const shorts = (x, y, z) => {
    const folds = 0.0025 * Math.sin(z * 70 + 3 * Math.sin(x * 31)) * Math.sin(x * 23 + 1);
    const cloth = trouserLeg(Math.abs(x), y, z) + folds;
    return Math.max(cloth, -0.293 - z);
  };
  const box = [grid(-0.24, 0.24, step), grid(0.1, 0.6, step), grid(-0.34, 0.4, step)];
  mesh.add(shorts, box, () => [0.16, 0.33, 0.47]);
  const halfShirt = rod([0.05, 0.27, 0.04, 0.11], [0.07, 0.44, 0.2, 0.11]);
  mesh.add(join(0.04, halfShirt, (x, y, z) => halfShirt(-x, y, z)), box, () => [0.93, 0.93, 0.9]);
}

function addChair(mesh, step) {
  const half = join(
    0.004,
    rod([0.29, 0.125, -0.55, 0.019], [0.29, 0.09, 0.5, 0.021]), // seat rail
    rod([0.29, 0.115, -0.51, 0.016], [0, 0.115, -0.51, 0.016]), // the bar that holds the canvas
    rod([0.29, 0.13, -0.45, 0.018], [0.29, -0.02, -0.5, 0.018]), // foot
    rod([0.29, -0.02, -0.02, 0.02], [0.29, 0.85, 0.55, 0.02]), // back rail
  );
  const zs = grid(-0.62, 0.62, (z) => step * (z < -0.4 ? 0.7 : 1.4));
  const box = [grid(-0.35, 0.35, step * 0.7), grid(-0.03, 0.9, step), zs];
  const wood = (x, y) => blend([0.76, 0.61, 0.44], [0.68, 0.52, 0.36], Math.sin(x * 310 + y * 170));
  mesh.add((x, y, z) => half(Math.abs(x), y, z), box, wood);

  // The canvas, a strip for each stripe: [y, z] from under the front bar to the top of the back.
  const profile = [
    [0.11, -0.531], [0.129, -0.524], [0.135, -0.508], [0.125, -0.42], [0.115, -0.25],
    [0.12, 0], [0.2, 0.18], [0.45, 0.36], [0.83, 0.54],
  ];
  for (let stripe = 0; stripe < 13; stripe++) {
    const colour = stripe % 2 ? [0.96, 0.95, 0.91] : [0.25, 0.55, 0.66];
    profile.forEach(([y, z], i) => {
      const [before, after] = [profile[i - 1] ?? [y, z], profile[i + 1] ?? [y, z]];
      const normal = [0, after[1] - before[1], before[0] - after[0]];
      const at = mesh.vertices.length / 10;
      for (const edge of [stripe, stripe + 1]) {
        mesh.vertices.push(edge * 0.039 - 0.2535, y, z, ...normal, ...colour, 0.9);
      }
      if (i > 0) mesh.indices.push(at - 2, at, at + 1, at - 2, at + 1, at - 1);
    });
  }
}

/** `step` is the size of the finest triangles. */
export function buildBody(step) {
  const mesh = new Mesh();
  addLeg(mesh, 1, 0.56, 0.24, step);
  addLeg(mesh, -1, 0.6, 0.17, step);
  const coarseStep = Math.min(step * 5, 0.025);
  addClothes(mesh, coarseStep);
  addChair(mesh, coarseStep);
  return mesh;
}
