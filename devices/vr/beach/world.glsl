// What every shader knows: the view, the sun and the shape of the water. Lengths are metres.

uniform mat4 projection;
uniform mat3 heading; // from the eye's axes to the world's
uniform vec3 eye;
uniform float time; // Speeds are whole thousandths, so that all is seamless when it wraps at 1000.
uniform float heelZ, edgeZ, reach, swell, splash, froth, soaked; // See swash.js.
uniform sampler2D patterns;

const float TAU = 6.2831853;
const vec3 SUN = normalize(vec3(-0.55, 0.8, -0.12));

// Coordinates in the shadow map, which looks along the sun's rays at the chair.
vec3 fromSun(vec3 at) {
  vec3 across = normalize(cross(SUN, vec3(0, 0, 1)));
  return (at - vec3(0, 0.2, -0.25)) * mat3(across, cross(across, SUN), -SUN) / 1.1;
}

// The bays and tongues of the water's edge.
float scallops(float x, float drift) {
  return 0.11 * sin(x * 1.3 + 0.8 + drift) + 0.05 * sin(x * 3.1 - 2.0 * drift + 2.0)
    + 0.018 * sin(x * 8.3 + drift) + 0.007 * sin(x * 21.0 + 3.0 * drift);
}

// How far seaward of the water's edge a place is; negative on the sand.
float offshore(vec2 at) {
  // A wave's edge is straight at the feet, so that it reaches both at the planned time.
  float freedom = mix(1.0, smoothstep(0.12, 0.8, abs(at.x)), min(reach, 1.0));
  float tongue = 0.3 * min(reach, 1.0) * smoothstep(0.0, 2.5, abs(at.x));
  return edgeZ + freedom * (scallops(at.x, TAU * 0.02 * time) - tongue) - at.y;
}

// 1 at either foot, 0 away from both.
float nearFeet(vec2 at) {
  vec2 away = vec2(abs(at.x) - 0.125, at.y - heelZ + 0.09) / vec2(0.13, 0.19);
  return exp(-dot(away, away));
}

float waterLevel(vec2 at) {
  float rise = 1.0 - exp(-max(offshore(at), 0.0) / 0.22);
  return rise * (0.045 + 0.1 * swell) + splash * (0.145 - 0.085 * swell) * nearFeet(at);
}
