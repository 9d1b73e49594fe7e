// Sky, sea and sand, each pixel from its line of sight; or the grey field; and the cue over both.

uniform bool beachShown, cueShown;
uniform sampler2D cue;
uniform mat3 gaze; // the resting line of sight, which the cross and the cue face
uniform vec3 seat; // where the eyes rest
in vec2 screen;
out vec4 pixel;

float cloudy(vec2 at) {
  return textureLod(patterns, at, 0.0).r;
}

vec3 sky(vec3 ray) {
  vec3 colour = clearSky(ray.y);
  float bearing = atan(ray.x, -ray.z) / TAU;

  vec2 high = ray.xz / (ray.y + 0.12) * vec2(0.045, 0.09) + time * vec2(0.001, 0);
  float wisps = smoothstep(0.5, 0.9, cloudy(high)) * smoothstep(0.06, 0.3, ray.y);
  colour = mix(colour, vec3(1), 0.6 * wisps);

  // Two banks of fair-weather clouds, flat below and lit from the upper left.
  for (float bank = 0.0; bank < 2.0; bank++) {
    float size = 1.0 + bank, above = (ray.y - 0.022 - 0.06 * bank) / size;
    vec2 at = vec2(bearing * 8.0, ray.y * 2.7) / size + vec2(0.24, 0.47) * bank;
    at += vec2(0.37 + 0.001 * time, 0.15);
    float body = cloudy(at);
    float density = body - 0.47 - 0.04 * bank - 2.6 * max(above, 0.0) + 22.0 * min(above, 0.0);
    float sunward = body - cloudy(at + vec2(-0.012, 0.02));
    float light = clamp(0.45 + 3.5 * sunward + 17.0 * above, 0.0, 1.0);
    vec3 cloud = mix(vec3(0.76, 0.84, 0.92), vec3(1, 0.99, 0.97), light);
    colour = mix(colour, cloud, smoothstep(-0.02, 0.15, density) * (0.72 + 0.22 * bank));
  }

  float island = 0.03 * exp(-pow(abs(bearing - 0.092) / 0.016, 2.0))
    + 0.015 * exp(-pow(abs(bearing - 0.066) / 0.013, 2.0));
  island = island * (0.55 + 0.9 * cloudy(vec2(bearing * 9.0, 0.4))) - 0.002;
  vec3 hills = mix(vec3(0.6, 0.76, 0.83), vec3(0.48, 0.67, 0.76), ray.y * 40.0);
  return mix(colour, hills, smoothstep(0.0, 0.0015, island - ray.y));
}

vec3 sand(vec2 at, float seaward, float sun, vec3 ray) {
  vec4 broad = texture(patterns, at * vec2(0.45, 0.5));
  vec4 fine = texture(patterns, at * 2.3);
  float grain = texture(patterns, at * 13.0).g + texture(patterns, at * mat2(17, 9, -9, 17)).g;
  float tide = heelZ + scallops(at.x, 0.6) - at.y + 0.2 * (broad.r - 0.5);
  float wet = max(smoothstep(0.35, 0.85, tide), soaked * smoothstep(-0.38, -0.28, tide));
  wet = max(wet, smoothstep(-0.03, 0.0, seaward));

  float relief = (broad.a - 0.5) * 0.13 + (fine.a - 0.5) * 0.08;
  vec3 colour = mix(vec3(0.96, 0.925, 0.85), vec3(0.86, 0.8, 0.7), wet);
  colour *= 1.0 + relief * (1.0 - 0.75 * wet) + 0.08 * (grain - 1.1) + 0.04 * (fine.r - 0.5);
  colour *= mix(vec3(0.7, 0.72, 0.79), vec3(1), sun);
  vec2 fromHeel = vec2(abs(at.x) - 0.108, (at.y - heelZ) * 0.6);
  colour *= 1.0 - 0.3 * exp(-dot(fromHeel, fromHeel) / 0.003);

  // Sand that the water has just left still mirrors the sky; the foam's rim casts a thin shadow.
  float gloss = wet * exp(min(seaward, 0.0) * 1.8) * (1.2 * broad.r + 0.3) * step(seaward, 0.01);
  colour = mix(colour, clearSky(-ray.y * 0.3), gloss * (0.22 + 0.5 * pow(1.0 + ray.y, 4.0)));
  return colour * (1.0 - 0.1 * exp(-abs(seaward) * 55.0));
}

vec3 ground(vec3 ray) {
  float away = eye.y / max(-ray.y, 0.0005);
  vec3 at = vec3(eye.x + ray.x * away, 0, eye.z + ray.z * away);
  float seaward = offshore(at.xz);
  seaward += 0.05 * (texture(patterns, carried(at.xz) * 1.3).r - 0.5) - 0.008;
  float covered = smoothstep(0.0, 0.008 * away, seaward);
  vec3 surface = throughSurface(at, ray);
  vec2 slope = rippleSlope(surface.xy);
  vec3 bed = at + vec3(slope.x, 0, slope.y) * surface.z * 0.35;
  float sun = sunlit(bed, 0.004);
  vec3 colour = sand(bed.xz, seaward, mix(sun, 1.0, 0.35 * covered), ray);
  // The margin keeps neighbouring pixels on one path, which texture filtering needs.
  if (seaward > -0.05 * away) {
    vec3 seabed = colour * mix(vec3(1), vec3(1, 1.05, 1.12), smoothstep(0.0, 0.04, surface.z));
    colour = mix(colour, underWater(seabed, surface, slope, ray, sun), covered);
  }
  return mix(colour, HAZE, 0.35 * (1.0 - exp(-away / 350.0)));
}

void main() {
  vec2 lens = (screen + projection[2].xy) / vec2(projection[0].x, projection[1].y);
  vec3 ray = normalize(heading * vec3(lens, -1));

  // Where the ray meets a board 3 m ahead of the seat.
  vec3 from = (eye - seat) * gaze, along = ray * gaze;
  vec2 board = from.xy + along.xy * (3.0 + from.z) / max(-along.z, 0.01);

  vec3 colour;
  if (beachShown) {
    float horizon = smoothstep(-0.0012, 0.0012, ray.y);
    colour = ray.y < 0.01 ? ground(ray) : HAZE;
    if (horizon > 0.0) colour = mix(colour, sky(ray), horizon);
  } else {
    vec2 arm = abs(board);
    colour = vec3(min(arm.x, arm.y) < 0.011 && max(arm.x, arm.y) < 0.1 ? 0.1 : 0.5);
  }
  vec2 onCue = (board - vec2(0, 0.3)) / vec2(3, -1.5) + 0.5;
  vec4 panel = texture(cue, onCue);
  if (cueShown) colour = colour * (1.0 - panel.a) + panel.rgb;
  pixel = vec4(colour, 1);
}
