// The panel in front of the participant: a line of text, or a question with its scale.

import { TEXTS } from "./texts.js";

export const PANEL_SIZE = [1024, 512];
const [WIDTH, HEIGHT] = PANEL_SIZE;
const [BACKING, MARKED] = ["#12384ae0", "#ffd27a"];

/** What the panel holds in this state: { text }, { text, scale, choice } or null. */
export function panelFor({ cue, question, eyes_closed }, choice, stopped) {
  if (question) return { text: TEXTS[`ask_${question.name}`], scale: true, choice };
  if (stopped) return { text: TEXTS.stopped };
  if (eyes_closed) return { text: TEXTS.close_eyes };
  return cue === "pain" || cue === "rest" ? { text: TEXTS[cue] } : null;
}

/** Write in the largest letters with which the text fits a box around (x, y). */
function write(pen, text, [x, y], [width, height], size) {
  let lines;
  for (; ; size -= 2) {
    pen.font = `${size}px system-ui, sans-serif`;
    lines = [""];
    // The segmenter also finds the words of scripts that have no spaces.
    const words = new Intl.Segmenter(undefined, { granularity: "word" }).segment(text);
    for (const { segment, isWordLike } of words) {
      const fits = pen.measureText(lines.at(-1) + segment).width <= width;
      if (fits || !isWordLike || !lines.at(-1)) lines[lines.length - 1] += segment;
      else lines.push(segment);
    }
    if (lines.length * size * 1.2 <= height || size <= 12) break;
  }
  const top = y - (lines.length - 1) * size * 0.6;
  lines.forEach((line, i) => pen.fillText(line.trim(), x, top + i * size * 1.2, width));
}

function box(pen, colour, ...shape) {
  pen.fillStyle = colour;
  pen.beginPath();
  pen.roundRect(...shape);
  pen.fill();
  pen.fillStyle = "white";
}

export function paintPanel({ text, scale, choice }) {
  const pen = new OffscreenCanvas(WIDTH, HEIGHT).getContext("2d", { willReadFrequently: true });
  Object.assign(pen, { textAlign: "center", textBaseline: "middle" });
  if (!scale) {
    box(pen, BACKING, 100, 84, WIDTH - 200, 172, 48);
    write(pen, text, [WIDTH / 2, 172], [WIDTH - 290, 136], 70);
    return pen.canvas;
  }
  box(pen, BACKING.slice(0, 7), 16, 16, WIDTH - 32, HEIGHT - 32, 48); // Opaque, over the cross.
  write(pen, text, [WIDTH / 2, 106], [WIDTH - 120, 126], 52);
  for (let number = 0; number <= 10; number++) {
    const x = WIDTH / 2 + (number - 5) * 84;
    box(pen, number === choice ? MARKED : "#ffffff28", x - 37, 194, 74, 90, 18);
    if (number === choice) pen.fillStyle = "black";
    write(pen, String(number), [x, 242], [70, 70], 48);
  }
  pen.fillStyle = "white";
  pen.textAlign = "left";
  write(pen, TEXTS.no_pain, [55, 320], [420, 44], 32);
  pen.textAlign = "right";
  write(pen, TEXTS.worst_pain, [WIDTH - 55, 320], [480, 44], 32);
  Object.assign(pen, { textAlign: "center", fillStyle: "#cfe3ec" });
  write(pen, TEXTS.how_to_rate, [WIDTH / 2, 420], [WIDTH - 240, 80], 30);
  return pen.canvas;
}
