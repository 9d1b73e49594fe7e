// Sunlight, and the water that lies over sand and skin alike.

uniform highp sampler2DShadow shadows;

const vec3 HAZE = vec3(0.82, 0.91, 0.95);

vec3 clearSky(float height) {
  vec3 blue = mix(vec3(0.47, 0.73, 0.93), vec3(0.22, 0.48, 0.84), smoothstep(0.05, 0.7, height));
  return mix(blue, HAZE, exp(-max(height, 0.0) * 10.0));
}

float sunlit(vec3 at, float blur) {
  vec3 place = fromSun(at) * 0.5 + 0.5;
  if (any(greaterThan(abs(place - 0.5), vec3(0.49)))) return 1.0;
  float lit = 0.0;
  for (float i = 0.5; i < 6.0; i++) {
    vec2 offset = vec2(cos(i * 2.4), sin(i * 2.4)) * sqrt(i / 6.0) * blur;
    lit += textureLod(shadows, place + vec3(offset, -0.002), 0.0);
  }
  return lit / 6.0;
}

// The water carries its ripples and foam up the beach and back.
vec2 carried(vec2 at) {
  return vec2(at.x, at.y - 0.75 * (edgeZ - heelZ) / (1.0 + 0.2 * max(heelZ - 1.0 - at.y, 0.0)));
}

vec2 rippleSlope(vec2 at) {
  vec2 place = carried(at);
  return texture(patterns, place * vec2(0.31, 0.47) + time * vec2(0.011, -0.023)).ba
    + texture(patterns, place * vec2(0.09, 0.19) + time * vec2(-0.005, -0.013)).ba - 1.0;
}

// How far under water a point is, in the sense of its line of sight: xy is where that line
// crosses the surface, z the depth there (negative above water).
vec3 throughSurface(vec3 at, vec3 ray) {
  vec2 run = ray.xz / min(ray.y, -0.002);
  float depth = waterLevel(at.xz) - at.y;
  depth = mix(depth, waterLevel(at.xz + run * max(depth, 0.0) * 0.7) - at.y, 0.6);
  return vec3(at.xz + run * max(depth, 0.0), depth);
}

float foamAt(vec2 at, float seaward, vec2 slope, float extra) {
  vec2 place = carried(at) + slope * 0.035;
  float patches = texture(patterns, place * 0.33 + time * vec2(0.003, -0.004)).r;
  float fine = texture(patterns, place * 2.9).g;
  float lace = texture(patterns, place * vec2(0.62, 0.8) + patches * 0.12).g * 0.75 + fine * 0.25;
  float rim = exp(-seaward / (0.05 + 0.17 * froth) / (0.2 + 1.7 * patches));
  float trail = exp(-seaward / (0.8 + 0.7 * froth)) * (0.3 + 0.25 * froth) * (patches * 3.2 - 0.7);
  float amount = max(rim * 1.15, trail) + extra * (patches * 2.4 - 0.3);
  return smoothstep(0.0, 0.42, amount - lace * 0.95) * (0.97 - 0.2 * fine - 0.14 * lace);
}

// The colour of `bed` seen through `surface`, which comes from throughSurface.
vec3 underWater(vec3 bed, vec3 surface, vec2 slope, vec3 ray, float sun) {
  vec2 at = surface.xy;
  float seaward = max(offshore(at), 0.0);
  float fromShore = max(heelZ - 1.0 - at.y, 0.0);
  float broad = texture(patterns, at * vec2(0.011, 0.023) + 0.3).r;

  // Low swells roll in, steepen and spill.
  float phase = pow(fromShore, 0.62) * 0.62 + 0.125 * time
    + 0.7 * scallops(at.x * 0.4, 1.0) + broad;
  float rolling = smoothstep(0.1, 1.2, fromShore) / (1.0 + 0.08 * fromShore);
  float crest = pow(0.5 + 0.5 * sin(TAU * phase), 3.0) * rolling;
  float behind = fract(phase - 0.2);
  float spill = smoothstep(0.0, 0.04, behind) * exp(-behind * 7.0) * rolling
    * smoothstep(4.5, 1.2, fromShore);

  vec2 place = carried(at + ray.xz * surface.z) + slope * 0.09;
  float net = texture(patterns, place * 0.55 + time * vec2(0.017, 0.009)).g
    + texture(patterns, place.yx * 0.71 + time * vec2(-0.019, 0.007)).g;
  float caustics = pow(1.0 - net * 0.5, 3.0) * smoothstep(0.0, 0.05, surface.z) * sun;
  bed *= 0.97 + 0.42 * caustics / (1.0 + 0.15 * fromShore);

  float depth = surface.z * 1.25 + (0.12 * fromShore * (0.5 + broad) + 0.22 * crest);
  depth *= 1.0 + 0.7 * slope.y;
  float openSea = smoothstep(0.3, 1.0, depth / (depth + 1.6));
  vec3 deep = mix(vec3(0.12, 0.76, 0.8), vec3(0.05, 0.43, 0.65), openSea);
  vec3 colour = mix(deep, bed, exp(-depth * vec3(2.7, 1.2, 1.2)));

  vec2 far = texture(patterns, at * vec2(0.021, 0.043) + time * vec2(0.001, -0.003)).ba - 0.5;
  vec2 tilt = slope * 0.3 + far * 0.35 * smoothstep(2.0, 12.0, fromShore);
  tilt.y += 0.13 * cos(TAU * phase) * rolling + 0.13 * smoothstep(0.0, 10.0, fromShore);
  vec3 normal = normalize(vec3(tilt.x, 1, tilt.y));
  vec3 mirrored = reflect(ray, normal);
  float fresnel = 0.03 + 0.6 * pow(1.0 - clamp(-dot(ray, normal), 0.0, 1.0), 5.0);
  colour = mix(colour, clearSky(abs(mirrored.y)), fresnel);
  colour += 0.14 * sun * smoothstep(0.78, 0.95, dot(mirrored, SUN));

  float atFeet = splash * nearFeet(at) * (0.3 + 0.12 * froth) * (1.0 - 0.45 * swell);
  float foam = foamAt(at, seaward, slope, spill * 1.25 + atFeet);
  return mix(colour, mix(vec3(0.83, 0.89, 0.95), vec3(1), sun), foam);
}
