/** The ordinals of a split start at its number times this. */
export const SPLIT_ORDINALS = 2 ** 32;

/** The ordinal of a stored row that came from no single input row, such as a group. */
export const NO_ORDINAL = -1;
