// The landing page's picture: darts land in a square, and the estimate of π settles.
(() => {
  const FEWEST = 10, MOST = 10000, THROWING_SECONDS = 14, RESTING_SECONDS = 4;
  const LOW = 2.4, HIGH = 3.9; // the estimates that the right panel spans
  const figure = document.getElementById('darts');
  const [board, trace] = figure.querySelectorAll('canvas');
  const [reading, pause] = figure.querySelector('figcaption').children;
  const colour = name => getComputedStyle(figure).getPropertyValue(name);
  let darts, seconds = 0, playing = !matchMedia('(prefers-reduced-motion: reduce)').matches;

  // A first handful that all hit would read "4.000 ± 0.000", which needs lesson 03 to explain.
  function throwAll() {
    do throwOnce(); while (darts[FEWEST - 1].stderr === 0);
  }

  function throwOnce() {
    let hits = 0;
    darts = Array.from({ length: MOST }, (_, index) => {
      const x = 2 * Math.random() - 1, y = 2 * Math.random() - 1, inside = x * x + y * y <= 1;
      const n = index + 1, share = (hits += inside) / n;
      const stderr = 4 * Math.sqrt((share * (1 - share)) / Math.max(n - 1, 1));
      return { x, y, inside, n, hits, estimate: 4 * share, stderr };
    });
  }

  function blank(canvas) {
    const size = canvas.clientWidth, pen = canvas.getContext('2d');
    canvas.width = canvas.height = Math.round(size * devicePixelRatio);
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.font = `12px ${colour('font-family')}`;
    pen.strokeStyle = pen.fillStyle = colour('--color-foreground-secondary');
    return [pen, size];
  }

  function drawBoard(thrown) {
    const [pen, size] = blank(board), half = size / 2;
    const radius = Math.max(0.7, size / 25 / thrown.length ** 0.28);
    pen.strokeRect(0.5, 0.5, size - 1, size - 1);
    pen.arc(half, half, half - 0.5, 0, 2 * Math.PI);
    pen.stroke();
    for (const inside of [true, false]) {
      pen.fillStyle = colour(inside ? '--hit' : '--miss');
      for (const dart of thrown.filter(dart => dart.inside === inside)) {
        pen.beginPath();
        pen.arc(half * (1 + dart.x), half * (1 + dart.y), radius, 0, 2 * Math.PI);
        pen.fill();
      }
    }
  }

  function drawTrace(thrown) {
    const [pen, size] = blank(trace), left = 14, bottom = size - 18;
    const across = n => left + ((size - left) * Math.log(n / FEWEST)) / Math.log(MOST / FEWEST);
    const up = value => (bottom * (HIGH - value)) / (HIGH - LOW);
    const line = points => {
      pen.beginPath();
      points.forEach(([n, value]) => pen.lineTo(across(n), up(value)));
    };
    pen.fillText('π', 0, up(Math.PI) + 4);
    pen.fillText(`${FEWEST} darts`, left, size - 3);
    pen.textAlign = 'right';
    pen.fillText(MOST.toLocaleString('en'), size, size - 3);
    pen.fillText('estimate, and 95 % band', size, 11);
    line([[FEWEST, HIGH], [FEWEST, LOW], [MOST, LOW]]);
    pen.stroke();
    pen.setLineDash([4, 4]);
    line([[FEWEST, Math.PI], [MOST, Math.PI]]);
    pen.stroke();
    pen.setLineDash([]);

    const shown = thrown.filter(({ n }) => n >= FEWEST && n % Math.ceil(n / 100) === 0);
    const edge = z => shown.map(dart => [dart.n, dart.estimate + z * dart.stderr]);
    pen.strokeStyle = pen.fillStyle = colour('--estimate');
    pen.lineWidth = 2;
    pen.lineJoin = 'round';
    pen.beginPath();
    pen.rect(left, 0, size, bottom);
    pen.clip();
    line(edge(0));
    pen.stroke();
    pen.globalAlpha = 0.2;
    line([...edge(1.96), ...edge(-1.96).reverse()]);
    pen.fill();
  }

  function draw() {
    const count = Math.round(FEWEST * (MOST / FEWEST) ** Math.min(1, seconds / THROWING_SECONDS));
    const thrown = darts.slice(0, count), { hits, estimate, stderr } = thrown.at(-1);
    drawBoard(thrown);
    drawTrace(thrown);
    const digits = stderr < 0.1 ? 3 : 2;
    reading.textContent = `4 × ${hits.toLocaleString('en')} / ${count.toLocaleString('en')} = ` +
      `${estimate.toFixed(digits)} ± ${stderr.toFixed(digits)}`;
    pause.textContent = playing ? 'Pause' : 'Play';
  }

  let before;
  function advance(now) {
    if (playing) {
      const moving = seconds < THROWING_SECONDS;
      seconds += Math.min(now - (before ?? now), 100) / 1000; // a hidden tab does not skip ahead
      if (seconds > THROWING_SECONDS + RESTING_SECONDS) {
        seconds = 0;
        throwAll();
      }
      if (moving) draw();
    }
    before = now;
    requestAnimationFrame(advance);
  }

  throwAll();
  if (!playing) seconds = 0.75 * THROWING_SECONDS;
  pause.hidden = false;
  pause.onclick = () => { playing = !playing; draw(); };
  new ResizeObserver(draw).observe(figure);
  new MutationObserver(draw).observe(document.body, { attributeFilter: ['data-theme'] });
  requestAnimationFrame(advance);
})();
