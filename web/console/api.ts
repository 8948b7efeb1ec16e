/** Requests to the driver. The token stays in this tab, and goes only in a header. */
const TOKEN = "geoshard token";
const NOTICE_MS = 12_000;

export class TokenNeeded extends Error {}

export function setToken(token: string): void {
  sessionStorage.setItem(TOKEN, token);
}

export function hasToken(): boolean {
  return sessionStorage.getItem(TOKEN) !== null;
}

export function authorization(): Record<string, string> {
  return { authorization: `Bearer ${sessionStorage.getItem(TOKEN) ?? ""}` };
}

async function request(path: string, init: RequestInit): Promise<Response> {
  const headers = { ...init.headers, ...authorization() };
  const response = await fetch(`api/${path}`, { ...init, headers }).catch((error: unknown) => {
    throw init.signal?.aborted ? error : new Error("The driver does not answer.");
  });
  if (!response.ok) throw new (response.status === 401 ? TokenNeeded : Error)(await response.text());
  return response;
}

export async function get<T>(name: string, query: Record<string, string>, signal?: AbortSignal): Promise<T> {
  return (await request(`${name}?${new URLSearchParams(query)}`, { signal })).json();
}

/** One with no signal is sent even if the page closes. */
export function post(name: string, body: object, signal?: AbortSignal): Promise<Response> {
  const headers = { "content-type": "application/json" };
  return request(name, { method: "POST", headers, body: JSON.stringify(body), signal, keepalive: !signal });
}

export function isAbandoned(error: unknown): boolean {
  return error instanceof DOMException && error.name === "AbortError";
}

/** Shows a failure in the header for a while, unless the request was only abandoned. A blob is the text of a refusal. */
export function complain(error: unknown): void {
  if (error instanceof Blob) void error.text().then(notify);
  else if (!isAbandoned(error)) notify(error instanceof Error ? error.message : String(error));
}

let fading: number | undefined;

function notify(text: string): void {
  const notice = document.getElementById("notice");
  notice?.replaceChildren(text);
  clearTimeout(fading);
  fading = setTimeout(() => notice?.replaceChildren(), NOTICE_MS);
}

/** Shows an answer now, and again whenever it has changed, until the signal aborts. Only the first failure is thrown. */
export async function watch<T>(
  name: string,
  query: Record<string, string>,
  signal: AbortSignal,
  show: (value: T) => void,
): Promise<void> {
  let last = "";
  const refresh = async (): Promise<void> => {
    const value = await get<T>(name, query, signal);
    if (JSON.stringify(value) !== last) show(value);
    last = JSON.stringify(value);
  };
  const later = (): void =>
    void setTimeout(
      () => signal.aborted || (document.hidden ? later() : refresh().catch(complain).then(later)),
      name === "datasets" ? 5000 : 1000,
    );
  await refresh();
  later();
}
