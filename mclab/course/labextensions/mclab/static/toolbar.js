// Puts a button first in a notebook's toolbar, because a narrow toolbar hides its last buttons.
const WAIT_MS = 100, MOST_WAITS = 100; // a learner may have turned JupyterLab's own buttons off

export async function addFirst({ toolbar }, name, button) {
  // JupyterLab's own buttons may come late, and would then take the first places.
  const isFilled = () => toolbar.isDisposed || [...toolbar.names()].includes('save');
  for (let waits = 0; waits < MOST_WAITS && !isFilled(); waits++) {
    await new Promise(resolve => setTimeout(resolve, WAIT_MS));
  }
  if (!toolbar.isDisposed) toolbar.insertItem(0, `mclab ${name}`, button);
}
