// Reads from the page what a person would see in each panel.

const textsIn = (parent, selector) =>
  Array.from(parent.querySelectorAll(selector), (each) => each.textContent.trim());

/** A table may scroll down. Nothing else may be cut off, or need scrolling. */
function isCutOff(element) {
  const { overflowX, overflowY } = getComputedStyle(element);
  const isTooWide = overflowX !== 'visible' && element.scrollWidth > element.clientWidth + 1;
  const isTooTall = overflowY !== 'visible' && element.scrollHeight > element.clientHeight + 1;
  return element.textContent !== '' && (isTooWide || (isTooTall && element.role !== 'grid'));
}

function rowsOf(panel) {
  const headings = textsIn(panel, '[role=columnheader]');
  return Array.from(panel.querySelectorAll('[role=row]'), (row) => textsIn(row, '[role=gridcell]'))
    .filter((cells) => cells.length > 0)
    .map((cells) => Object.fromEntries(headings.map((heading, at) => [heading, cells[at]])));
}

const nextFrame = () => new Promise(requestAnimationFrame);

export async function readPanels() {
  // Tables and legends take their size over two frames.
  await nextFrame();
  await nextFrame();
  return Array.from(document.querySelectorAll('[data-title]:not([data-type=row])'), (panel) => {
    const { title, type } = panel.dataset;
    const [message] = textsIn(panel, '[data-empty]');
    const drawing = { timeseries: 'canvas', table: '[role=gridcell]' }[type] ?? '*';
    return {
      title,
      isDrawn: message !== undefined || panel.querySelector(drawing)?.clientHeight > 0,
      message,
      cutOff: [...panel.querySelectorAll('*')].filter(isCutOff).map((each) => each.textContent.slice(0, 60)),
      text: panel.textContent.replace(title, ''),
      legend: textsIn(panel, 'li button'),
      rows: rowsOf(panel),
    };
  });
}
