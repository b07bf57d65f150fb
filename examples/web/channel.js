// @ts-check
// The pointer moves the post, the module solves, and the canvas shows its velocities.

const [HALF_LENGTH, COLUMNS, ROWS] = [4, 160, 40];
/** How near the post may come to a wall. */
const GAP = 0.04;
const STREAMLINES = 15;
/** From slow to fast. */
const COLOURS = [[16, 24, 64], [32, 96, 160], [48, 176, 168], [240, 224, 120]];

/** @type {(id: string) => any} */
const element = (id) => document.getElementById(id);
/** @type {(value: number, least: number, most: number) => number} */
const clamp = (value, least, most) => Math.min(Math.max(value, least), most);
/** The place that is shown is the one that is solved. @type {(value: number) => number} */
const hundredths = (value) => Math.round(100 * value) / 100;

/** @type {HTMLCanvasElement} */
const canvas = element("flow");
const { instance } = await WebAssembly.instantiate(await (await fetch("channel.wasm")).arrayBuffer());
/** @type {any} */
const module = instance.exports;
const channel = module.channel_new(COLUMNS, ROWS);
const post = { x: -1, y: 0.25, radius: 0 };
let isPending = false;

/** Asks for one solve before the next picture, however many events come first.
 * @type {(x: number, y: number) => void} */
function move(x, y) {
  post.radius = Number(element("radius").value);
  post.x = clamp(hundredths(x), post.radius + 0.5 - HALF_LENGTH, HALF_LENGTH - 0.5 - post.radius);
  post.y = clamp(hundredths(y), post.radius + GAP - 1, 1 - GAP - post.radius);
  if (!isPending) requestAnimationFrame(solve);
  isPending = true;
}

/** @type {() => void} */
function solve() {
  isPending = false;
  const start = performance.now();
  const address = module.channel_place(channel, post.x, post.y, post.radius) >>> 0;
  if (address === 0) {
    const bytes = new Uint8Array(module.memory.buffer, module.channel_refusal(channel) >>> 0);
    element("status").textContent = new TextDecoder().decode(bytes.subarray(0, bytes.indexOf(0)));
    return;
  }
  const results = new Float64Array(module.memory.buffer, address, 2 + 2 * COLUMNS * ROWS);
  const place = `(${post.x.toFixed(2)}, ${post.y.toFixed(2)})`;
  element("status").textContent = `At ${place}, solved in ${Math.round(performance.now() - start)} ms.`;
  element("drag").value = results[0].toFixed(2);
  element("torque").value = results[1].toFixed(2).replace("-0.00", "0.00");
  draw(results.subarray(2).map((component) => component || 0));
}

/** The velocity between the points of the grid.
 * @type {(velocities: Float64Array, x: number, y: number) => number[]} */
function velocityAt(velocities, x, y) {
  const column = clamp(((x / HALF_LENGTH + 1) * COLUMNS - 1) / 2, 0, COLUMNS - 1.001);
  const row = clamp(((1 - y) * ROWS - 1) / 2, 0, ROWS - 1.001);
  const [first, across, down] = [2 * (Math.floor(row) * COLUMNS + Math.floor(column)), column % 1, row % 1];
  /** @type {(index: number) => number} */
  const along = (index) => (1 - across) * velocities[index] + across * velocities[index + 2];
  return [first, first + 1].map((index) => (1 - down) * along(index) + down * along(index + 2 * COLUMNS));
}

/** @type {(velocities: Float64Array) => OffscreenCanvas} */
function speedPicture(velocities) {
  const speeds = Array.from({ length: COLUMNS * ROWS }, (_, cell) => Math.hypot(velocities[2 * cell], velocities[2 * cell + 1]));
  const [fastest, image] = [Math.max(...speeds), new ImageData(COLUMNS, ROWS)];
  speeds.forEach((speed, cell) => {
    const level = (speed / fastest) * (COLOURS.length - 1.001);
    const [below, above] = COLOURS.slice(Math.floor(level));
    image.data.set([...below.map((value, band) => value + (level % 1) * (above[band] - value)), 255], 4 * cell);
  });
  const picture = new OffscreenCanvas(COLUMNS, ROWS);
  picture.getContext("2d")?.putImageData(image, 0, 0);
  return picture;
}

/** Follows the flow from the inlet by the midpoint rule.
 * @type {(velocities: Float64Array, y: number) => Path2D} */
function streamline(velocities, y) {
  const [path, step] = [new Path2D(), 0.02];
  /** @type {(x: number, y: number) => number[]} */
  const heading = (x, y) => velocityAt(velocities, x, y).map((component, _, both) => (step * component) / Math.hypot(...both));
  for (let x = -HALF_LENGTH, left = 1000; x < HALF_LENGTH + step && left > 0; left--) {
    path.lineTo(x, y);
    const ahead = heading(x, y);
    const [dx, dy] = heading(x + ahead[0] / 2, y + ahead[1] / 2);
    [x, y] = [x + dx, y + dy];
  }
  return path;
}

/** @type {(velocities: Float64Array) => void} */
function draw(velocities) {
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  pen.resetTransform();
  pen.drawImage(speedPicture(velocities), 0, 0, canvas.width, canvas.height);
  pen.setTransform(canvas.height / 2, 0, 0, -canvas.height / 2, canvas.width / 2, canvas.height / 2);
  Object.assign(pen, { lineWidth: 0.008, strokeStyle: "#ffffff90", fillStyle: "#f2f2f2" });
  for (let line = 1; line <= STREAMLINES; line++) {
    // Equal amounts of fluid pass between neighbours.
    pen.stroke(streamline(velocities, 2 * Math.sin(Math.asin((2 * line) / (STREAMLINES + 1) - 1) / 3)));
  }
  pen.beginPath();
  pen.arc(post.x, post.y, post.radius, 0, 2 * Math.PI);
  pen.fill();
}

/** @type {(event: PointerEvent) => void} */
function follow(event) {
  if (event.type === "pointerdown") canvas.setPointerCapture(event.pointerId);
  if (!canvas.hasPointerCapture(event.pointerId)) return;
  move(HALF_LENGTH * ((2 * event.offsetX) / canvas.clientWidth - 1), 1 - (2 * event.offsetY) / canvas.clientHeight);
}

canvas.addEventListener("pointerdown", follow);
canvas.addEventListener("pointermove", follow);
canvas.addEventListener("keydown", (event) => {
  const step = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] }[event.key];
  if (!step) return;
  event.preventDefault();
  move(post.x + 0.05 * step[0], post.y + 0.05 * step[1]);
});
element("radius").addEventListener("input", () => move(post.x, post.y));
move(post.x, post.y);
