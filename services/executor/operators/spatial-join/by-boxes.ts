import { BOUNDARY } from "../../../core/geometry/location.js";
import type { Side } from "./side.js";
import type { Matcher } from "./walk.js";

/** The matcher for `&&`. */
export function boxMatcher(inner: Side): Matcher {
  const { items, stride } = inner.tree;
  const far = stride - 2;
  let item = 0;
  return {
    reach() {},
    select(outer) {
      item = outer;
    },
    classify: () => BOUNDARY,
    scan(from, to, window, pairs) {
      for (let i = from, at = from * stride; i < to; i++, at += stride) {
        const meetsInX = items[at] <= window[2] && items[at + far] >= window[0];
        if (meetsInX && items[at + 1] <= window[3] && items[at + far + 1] >= window[1]) pairs.add(item, i);
      }
    },
  };
}
