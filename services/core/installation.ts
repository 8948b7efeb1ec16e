/** The built package's `dist` folder. A bundle lies as deep in it as this module does, so both find the same one. */
export const DIST = new URL("../", import.meta.url);
