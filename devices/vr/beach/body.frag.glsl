// Skin, cloth and wood, under the sun, the sky and the light that the sand throws back.

in vec3 place, facing;
in vec4 surfacePaint; // colour, and openness to the sky
out vec4 pixel;

void main() {
  vec3 ray = normalize(place - eye), normal = normalize(facing);
  vec2 skin = vec2(place.x + place.y * 0.7, place.z - place.y * 0.7);
  vec4 mottle = texture(patterns, skin * 2.5), pores = texture(patterns, skin * 13.0);
  normal = normalize(normal + 0.07 * vec3(pores.b - 0.5, 0, pores.a - 0.5));
  vec3 albedo = surfacePaint.rgb * (1.0 + (mottle.r - 0.5) * vec3(0.07, 0.12, 0.14));
  albedo *= albedo;

  float sun = sunlit(place + normal * 0.006, 0.003), open = surfacePaint.a;
  float towards = dot(normal, SUN);
  // Red light travels furthest inside skin, so it wraps furthest into the shade.
  vec3 wrap = vec3(0.3, 0.14, 0.1);
  vec3 light = vec3(0.9, 0.86, 0.78) * max((towards + wrap) / (1.0 + wrap), 0.0);
  light *= mix(0.1, 1.0, sun);
  light += mix(vec3(0.52, 0.43, 0.35), vec3(0.36, 0.41, 0.5), 0.5 + 0.5 * normal.y);
  light *= mix(vec3(0.55, 0.38, 0.33), vec3(1), open);
  float sheen = 0.09 * sun * pow(max(dot(normal, normalize(SUN - ray)), 0.0), 22.0)
    + 0.1 * pow(1.0 - min(abs(dot(normal, ray)), 1.0), 4.0);
  vec3 colour = sqrt(albedo * light + sheen * open);

  if (reach > 1.0 || splash > 0.0) {
    vec3 surface = throughSurface(place, ray);
    vec2 slope = rippleSlope(surface.xy);
    surface.z += slope.y * 0.015 * smoothstep(0.0, 0.02, surface.z + place.y);
    float covered = smoothstep(0.0, 0.004, surface.z);
    surface.z = max(surface.z, 0.0);
    // Thinner than it is, or the water would take the warmth out of the skin.
    vec3 bed = mix(colour * 1.07, vec3(0.55, 0.85, 0.85), 0.13);
    vec3 wet = underWater(bed, surface * vec3(1, 1, 0.42), slope, ray, 1.0);
    colour = mix(colour, mix(wet, vec3(1), 0.55 * exp(-surface.z / 0.003)), covered);
  }
  pixel = vec4(colour, 1);
}
