// How far a learner has come, from the course's outline and the two files of their record.
// mclab/course/progress.py works out the same, and a test holds the two together.
const sum = numbers => numbers.reduce((total, number) => total + number, 0);
export const plain = number => String(Number(number.toPrecision(6)));

// The notebooks that have been open, the latest first.
export function places(reading) {
  return Object.keys(reading)
    .filter(key => key.startsWith('place/'))
    .sort((one, other) => (reading[one].at < reading[other].at ? 1 : -1))
    .map(key => key.slice('place/'.length));
}

function rowOf(step, checks, reading) {
  const entry = name => checks[`${step.name}/${name}`];
  const asked = Object.entries({ ...step.problems, ...step.written }).map(([name, most]) => {
    const { passed, mark } = entry(name) ?? {};
    const isWritten = name in step.written;
    const done = isWritten ? Number.isFinite(mark) : passed === true;
    const points = !done ? 0 : isWritten ? Math.min(Math.max(mark, 0), most) : most;
    return { name, most, done, points, isWritten, tried: Boolean(entry(name)) };
  });
  const opened = `place/${step.path}` in reading;
  const solved = asked.filter(each => each.done).length;
  const share =
    step.kind === 'lesson'
      ? Number(reading[`read/${step.path}`]?.read === true)
      : asked.length ? solved / asked.length : Number(opened);
  const state = share === 1 ? 'done' : opened || asked.some(each => each.tried) ? 'begun' : 'new';
  const [points, most] = ['points', 'most'].map(key => sum(asked.map(each => each[key])));
  return { ...step, asked, solved, points, most, share, state };
}

function timeLeft(minutes) {
  if (minutes >= 90) return ` About ${Math.round(minutes / 60)} hours left.`;
  return minutes ? ` About ${Math.max(Math.round(minutes / 5), 1) * 5} minutes left.` : '';
}

export function standingOf(steps, checks, reading) {
  const rows = steps.map(step => rowOf(step, checks, reading));
  const total = value => sum(rows.map(value));
  const lessons = rows.filter(row => row.kind === 'lesson');
  const parts = [`${sum(lessons.map(row => row.share))} of ${lessons.length} lessons read`];
  if (total(row => row.asked.length)) {
    parts.push(`${total(row => row.solved)} of ${total(row => row.asked.length)} problems done`);
    parts.push(`${plain(total(row => row.points))} of ${plain(total(row => row.most))} points`);
  }
  const left = total(row => row.minutes * (1 - row.share));
  // The first step holds the map, and a look at the map is no change of place.
  const visited = places(reading).map(path => rows.findIndex(row => row.path === path));
  const start = visited.find(index => index > 0) ?? 0;
  return {
    rows,
    totals: `${parts.join(', ')}.${timeLeft(left)}`,
    share: total(row => row.share * (row.minutes || 1)) / total(row => row.minutes || 1),
    coming: [...rows.slice(start), ...rows.slice(0, start)].find(row => row.state !== 'done'),
  };
}
