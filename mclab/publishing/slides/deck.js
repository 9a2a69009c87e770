// Typesets the formulas, makes each slide fit, and then starts reveal.js.
const SMALLEST_TEXT = 0.5; // of the usual size; a slide that needs less should be split
const SMALLEST_CODE = 0.8; // a line that is still too long wraps

/** Shrink code that is too wide, and then a slide's text until the slide holds it. */
function fit(body) {
  for (const code of body.querySelectorAll('pre')) {
    const room = 0.98 * code.clientWidth / code.scrollWidth;
    if (code.scrollWidth <= code.clientWidth) continue;
    code.style.fontSize = `calc(var(--code) * ${Math.max(room, SMALLEST_CODE)})`;
    code.style.whiteSpace = 'pre-wrap';
  }
  for (let size = 0.95; body.scrollHeight > body.clientHeight + 1 && size >= SMALLEST_TEXT; size -= 0.05) {
    body.style.fontSize = `${size.toFixed(2)}em`;
  }
}

async function start() {
  await MathJax.startup.defaultPageReady();
  // The speaker's window has none of MathJax's styles, and would show each formula twice.
  document.querySelectorAll('.notes mjx-assistive-mml').forEach(copy => copy.remove());
  document.querySelectorAll('.body').forEach(fit);
  document.body.classList.add('fitted');
  Reveal.on('pdf-ready', () => navigator.webdriver || print());
  await Reveal.initialize({
    width: 1280, height: 720, margin: 0, center: false, hash: true, slideNumber: 'c',
    transition: 'none', scrollActivationWidth: null, pdfMaxPagesPerSlide: 1, plugins: [RevealNotes],
  });
}

window.MathJax = { options: { enableMenu: false }, startup: { pageReady: start } };
