/** What a task has to tell the user about the rows that it saw. A thread runs one task at a time. */

/** By topic, of which a job reports each once. */
let heard: Map<string, string> | undefined;

export type Warn = (topic: string, text: string) => void;

/** Outside a task nobody listens. */
export const warn: Warn = (topic, text) => {
  if (heard && !heard.has(topic)) heard.set(topic, text);
};

/** Starts a task's warnings, and gives the means to list them. */
export function listenForWarnings(): () => { topic: string; text: string }[] {
  const own = new Map<string, string>();
  heard = own;
  return () => [...own].map(([topic, text]) => ({ topic, text }));
}
