import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";

const NAMES = ["chromium", "chromium-browser", "google-chrome"];

export const chromiumPath = (process.env.PATH ?? "")
  .split(delimiter)
  .flatMap((folder) => NAMES.map((name) => join(folder, name)))
  .find(existsSync);

export function launchBrowser() {
  if (!chromiumPath) throw new Error("Chromium is not on the path. Install Debian's chromium.");
  return chromium.launch({
    executablePath: chromiumPath,
    args: [
      "--use-angle=swiftshader",
      "--enable-unsafe-swiftshader",
      "--disable-quic",
      "--disable-background-networking",
    ],
  });
}

/** A page that notes every console error, dialog, and request that does not start with `own`. */
export async function openPage(browser, url: string, own = url, viewport = { width: 1280, height: 760 }) {
  const page = await browser.newPage({ viewport });
  const problems: string[] = [];
  page.on("console", (message) => message.type() === "error" && problems.push(message.text()));
  page.on("pageerror", (error) => problems.push(error.message));
  page.on("dialog", (dialog) => problems.push(`a dialog: ${dialog.message()}`) && dialog.dismiss());
  await page.route(
    (asked) => !asked.href.startsWith(own) && !url.startsWith(asked.href),
    (route) => problems.push(route.request().url()) && route.abort(),
  );
  await page.goto(url);
  return { page, problems };
}

/** How many pixels of the map have each of these CSS colours, once it has all its tiles. */
export async function pixelsOf(page, colors: string[]): Promise<number[]> {
  const picture = await page.locator('.map[aria-busy="false"]').screenshot();
  return page.evaluate(
    async ([base64, colors]) => {
      const image = await createImageBitmap(new Blob([Uint8Array.from(atob(base64), (byte) => byte.charCodeAt(0))]));
      const context = new OffscreenCanvas(image.width, image.height).getContext("2d");
      context.drawImage(image, 0, 0);
      const { data } = context.getImageData(0, 0, image.width, image.height);
      return colors.map((color) => {
        const [red, green, blue] = color.match(/\d+/g).map(Number);
        let count = 0;
        for (let at = 0; at < data.length; at += 4)
          if (Math.abs(data[at] - red) + Math.abs(data[at + 1] - green) + Math.abs(data[at + 2] - blue) < 8) count++;
        return count;
      });
    },
    [picture.toString("base64"), colors],
  );
}
