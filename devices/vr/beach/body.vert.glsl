// The legs and the chair, seen from the eye or, for the shadow map, from the sun.

uniform bool seenFromSun;
layout(location = 0) in vec3 position;
layout(location = 1) in vec3 normal;
layout(location = 2) in vec4 paint;
out vec3 place, facing;
out vec4 surfacePaint;

void main() {
  place = position;
  facing = normal;
  surfacePaint = paint;
  // Ripples bend the light from whatever is under them.
  float depth = clamp(waterLevel(position.xz) - position.y, 0.0, 0.05);
  vec2 wobble = sin(position.zx * vec2(47, 39) + TAU * time * vec2(0.9, 0.7));
  vec3 seen = position + vec3(wobble.x, 0, wobble.y) * depth * 0.07;
  if (seenFromSun) gl_Position = vec4(fromSun(position), 1);
  else gl_Position = projection * vec4((seen - eye) * heading, 1);
}
