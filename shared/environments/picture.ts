// Pictures as plain data, so that the report and the playground show one drawing and neither has to trust its text.

export interface Shape {
  tag: 'svg' | 'rect' | 'circle' | 'text';
  attributes: Record<string, string | number>;
  /** A string is text, never markup. */
  children: (Shape | string)[];
}

export function shape(tag: Shape['tag'], attributes: Shape['attributes'], ...children: Shape['children']): Shape {
  return { tag, attributes, children };
}

/** Shapes take the page's text colour unless they name another. `description` is for screen readers. */
export function picture(width: number, height: number, description: string, shapes: Shape[]): Shape {
  const text = { fill: 'currentColor', 'font-size': 12, 'text-anchor': 'middle' };
  const frame = { class: 'picture', viewBox: `0 0 ${width} ${height}`, width, height };
  return shape('svg', { ...frame, ...text, role: 'img', 'aria-label': description }, ...shapes);
}
