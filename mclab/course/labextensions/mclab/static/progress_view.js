// Draws a learner's progress, on the course's map and on the site's front page.
import { plain } from './standing.js';

export function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

export function summary({ totals, share, coming }, link) {
  const next = coming ? ['Next: ', link(coming.path, coming.title)] : ['You have finished the course.'];
  return [
    element('progress', { value: share, ariaLabel: 'The share of the course that is done' }),
    element('p', {}, totals),
    element('p', {}, ...next),
  ];
}

function signOf({ name, done, tried, isWritten, points, most }) {
  const [sign, state, words] = done
    ? ['✓', 'done', isWritten ? `${plain(points)} of ${most} points, by your own mark` : 'passed']
    : tried ? ['✗', 'begun', 'not yet'] : ['○', 'new', isWritten ? 'not marked' : 'not tried'];
  const title = `${name}: ${words}`;
  return element('span', { className: `mclab-${state}`, role: 'img', title, ariaLabel: title }, sign);
}

// One row for each lesson and its exercises. `onTick` is told when a lesson is ticked or unticked.
export function table({ rows }, link, onTick) {
  const body = [...new Set(rows.map(row => row.name))].map(name => {
    const [lesson, set] = ['lesson', 'exercises'].map(kind => rows.find(row => row.name === name && row.kind === kind));
    const tick = lesson && element('input', {
      type: 'checkbox',
      checked: lesson.state === 'done',
      ariaLabel: `I have read ${lesson.title}`,
      onchange: () => onTick(lesson.path, tick.checked),
    });
    const { path, title } = lesson ?? set;
    const cells = [
      [tick ?? ''],
      [link(path, title)],
      set ? set.asked.map(signOf) : [],
      set ? [link(set.path, `${plain(set.points)} of ${plain(set.most)}`)] : [],
    ];
    return element('tr', {}, ...cells.map(parts => element('td', {}, ...parts)));
  });
  const heads = ['Read', 'Lesson', 'Problems', 'Points'].map(text => element('th', { scope: 'col' }, text));
  return element('table', {}, element('thead', {}, element('tr', {}, ...heads)), element('tbody', {}, ...body));
}
