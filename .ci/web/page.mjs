// @ts-check
// Drags the post in the page of the current folder, and saves a picture. Usage: node page.mjs PICTURE.png

import assert from "node:assert/strict";
import { execSync } from "node:child_process";
import { chromium } from "playwright-core";

/** On a post of half the channel's width, at its middle, as docs/accuracy.md has it. */
const CENTRED_DRAG = 132.357;

const browser = await chromium.launch({ executablePath: execSync("command -v chromium").toString().trim() });
try {
  const page = await browser.newPage({ viewport: { width: 1024, height: 560 } });
  page.setDefaultTimeout(300_000);
  page.on("pageerror", (error) => assert.fail(error));
  await page.route("**/*", (route) => route.fulfill({ path: `.${new URL(route.request().url()).pathname}` }));
  await page.goto("http://localhost/index.html");

  /** @type {(place: string) => Promise<number[]>} */
  const loadAt = async (place) => {
    await page.getByText(`At ${place}`).waitFor();
    return Promise.all(["#drag", "#torque"].map(async (id) => Number(await page.textContent(id))));
  };
  /** Whether the canvas has the post's pale colour there. @type {(share: number[]) => Promise<boolean>} */
  const showsPost = (share) =>
    page.$eval("canvas", (canvas, [x, y]) => {
      const pixel = canvas.getContext("2d")?.getImageData(x * canvas.width, y * canvas.height, 1, 1).data;
      return pixel?.join() === "242,242,242,255";
    }, share);

  await loadAt("(-1.00, 0.25)");
  assert(!(await showsPost([0.5, 0.5])));
  await page.fill("#radius", "0.5");
  const box = await page.locator("canvas").boundingBox();
  assert(box);
  await page.mouse.move(box.x + 0.375 * box.width, box.y + 0.4 * box.height);
  await page.mouse.down();
  await page.mouse.move(box.x + box.width / 2, box.y + box.height / 2);
  await page.mouse.up();
  const [drag, torque] = await loadAt("(0.00, 0.00)");
  assert(Math.abs(drag - CENTRED_DRAG) < 0.02 && Math.abs(torque) < 0.02, `drag ${drag}, torque ${torque}`);
  assert(await showsPost([0.5, 0.5]));

  await page.press("canvas", "ArrowUp");
  const [aside] = await loadAt("(0.00, 0.05)");
  assert(aside < drag, "off the middle, the flow finds a wider gap");
  await page.screenshot({ path: process.argv[2] });
  console.log(`the page gives a drag of ${drag}`);
} finally {
  await browser.close();
}
