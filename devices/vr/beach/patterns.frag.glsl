// One tile of patterns, drawn once, so that each frame only looks them up.
// r: cloudy noise. g: distance to a net of cells, for foam and caustics. ba: the slope of ripples.

in vec2 screen;
out vec4 pixel;

vec2 random(vec2 cell, float period) {
  uvec2 bits = uvec2(mod(cell + period, period)) + uint(period) * uvec2(131u, 977u);
  for (int i = 0; i < 3; i++) {
    bits = bits * 1664525u + bits.yx * 1013904223u * uvec2(1u, 3u);
    bits ^= bits >> 15u;
  }
  return vec2(bits >> 8u) / 16777216.0;
}

float noise(vec2 at, float period) {
  vec2 cell = floor(at * period), within = fract(at * period);
  vec2 weight = within * within * within * (within * (within * 6.0 - 15.0) + 10.0);
  float corners[4];
  for (int i = 0; i < 4; i++) {
    vec2 corner = vec2(i & 1, i >> 1);
    corners[i] = dot(random(cell + corner, period) * 2.0 - 1.0, within - corner);
  }
  vec2 rows = mix(vec2(corners[0], corners[2]), vec2(corners[1], corners[3]), weight.x);
  return mix(rows.x, rows.y, weight.y);
}

float net(vec2 at, float period) {
  vec2 cell = floor(at * period), within = fract(at * period);
  float nearest = 9.0, sum = 0.0;
  for (int i = 0; i < 9; i++) {
    vec2 offset = vec2(i % 3 - 1, i / 3 - 1);
    float away = length(offset + 0.1 + 0.8 * random(cell + offset, period) - within);
    nearest = min(nearest, away);
    sum += exp(-5.0 * away);
  }
  // The nearest seed's share of the whole: round holes, and threads that thicken where they meet.
  return clamp((exp(-5.0 * nearest) / sum - 0.3) / 0.7, 0.0, 1.0);
}

float ripples(vec2 at) {
  return noise(at, 7.0) + 0.4 * noise(at + 0.13, 15.0) + 0.14 * noise(at + 0.37, 33.0);
}

void main() {
  vec2 at = screen * 0.5 + 0.5;
  float cloud = 0.5, strength = 0.62;
  for (float period = 4.0; period < 200.0; period = period * 2.0 + 1.0) {
    cloud += strength * noise(at, period);
    strength *= 0.52;
  }
  vec2 warp = vec2(noise(at, 10.0), noise(at, 11.0)) * 0.045 + noise(at, 29.0) * 0.012;
  vec2 slope = vec2(ripples(at + vec2(0.001, 0)), ripples(at + vec2(0, 0.001))) - ripples(at);
  pixel = vec4(cloud, net(at + warp, 12.0), 0.5 + slope * 28.0);
}
