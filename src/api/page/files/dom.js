// The only two ways to put anything on the page. Both treat it as text, never as HTML.

export const byId = (id) => document.getElementById(id);

export function make(tag, className, ...children) {
  const element = document.createElement(tag);
  if (className) element.className = className;
  element.append(...children);
  return element;
}

// Leaves it alone if nothing has changed, which keeps a selection.
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}
