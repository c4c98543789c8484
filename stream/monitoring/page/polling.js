// Asks the worker again and again, but never while the tab is hidden or an answer is awaited.

const TIMEOUT_MS = 20000;

let pauseFactor = 1;

/** A worker that is behind is asked less often, but not so seldom that answers count as stale. */
export function spareWorker(isBehind) {
  pauseFactor = isBehind ? 1.5 : 1;
}

/** The worker answered, but not with what was asked for. */
export class Refusal extends Error {
  constructor(status, problem) {
    super(problem.error);
    this.status = status;
    this.problem = problem;
  }
}

class Unreachable extends Error {}

/** `cancelled` is a signal that the answer is no longer wanted. */
export async function get(path, query = {}, cancelled = null) {
  let response, answer;
  try {
    const signal = AbortSignal.any([AbortSignal.timeout(TIMEOUT_MS), cancelled].filter(Boolean));
    response = await fetch(`api/${path}?${new URLSearchParams(query)}`, { signal });
    answer = await response.json();
  } catch (cause) {
    throw new Unreachable("no answer", { cause });
  }
  if (!response.ok) throw new Refusal(response.status, answer);
  return answer;
}

/** As `get`, but a refusal is returned and not thrown. */
export const getOrRefusal = (...request) =>
  get(...request).catch((error) => {
    if (error instanceof Refusal) return error;
    throw error;
  });

/** Repeats `step`, and returns a function that brings its next run forward. */
export function repeat(step, pauseMs, onFailure = () => {}) {
  let timer, running, wanted;
  async function run() {
    clearTimeout(timer);
    wanted = running;
    if (running || document.hidden) return;
    running = true;
    try {
      await step();
    } catch (error) {
      if (error instanceof Unreachable || error instanceof Refusal) onFailure(error);
      else reportError(error);
    }
    running = false;
    timer = setTimeout(run, wanted ? 60 : pauseMs * pauseFactor);
  }
  document.addEventListener("visibilitychange", run);
  timer = setTimeout(run);
  return run;
}
