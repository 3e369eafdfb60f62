// Pictures as plain data, so that the report and the playground show one drawing and neither has to trust its text.
import { z } from 'zod';

const TAGS = ['svg', 'rect', 'circle', 'line', 'path', 'text'] as const;
/** Geometry and paint, so that no picture can run a script or load a file. */
const ATTRIBUTE =
  /^(class|role|aria-label|viewBox|width|height|[cr]?[xy]|[xy][12]|r|d|transform|opacity|text-anchor|font-(size|weight)|fill(-opacity)?|stroke(-[a-z]+)?)$/;

export const COLOURS = { right: '#17753a', wrong: '#d93636', route: '#2f81d6' } as const;

export interface Shape {
  tag: (typeof TAGS)[number];
  attributes: Record<string, string | number>;
  /** A string is text, never markup. */
  children: (Shape | string)[];
}

const elementSchema = z.object({
  tag: z.enum(TAGS),
  attributes: z.record(
    z.string().regex(ATTRIBUTE),
    z.union([z.number(), z.string().refine((value) => !/url\s*\(|\\/i.test(value), 'may name no address')]),
  ),
  children: z.array(z.string()),
});

/** A frame and the shapes in it. */
export const shapeSchema: z.ZodType<Shape> = elementSchema.extend({ children: z.array(elementSchema) });

/**
 * One SVG element of a picture. A child that is a string is shown as text.
 * @example
 * shape('text', { x: 20, y: 14 }, 'start');
 */
export function shape(tag: Shape['tag'], attributes: Shape['attributes'], ...children: Shape['children']): Shape {
  return { tag, attributes, children };
}

/**
 * Shapes take the page's text colour unless they name another. `description` is for screen readers.
 * @example
 * picture(40, 40, 'a dot', [shape('circle', { cx: 20, cy: 20, r: 5 })]);
 */
export function picture(width: number, height: number, description: string, shapes: Shape[]): Shape {
  const text = { fill: 'currentColor', 'font-size': 12, 'text-anchor': 'middle' };
  const frame = { class: 'picture', viewBox: `0 0 ${width} ${height}`, width, height };
  return shape('svg', { ...frame, ...text, role: 'img', 'aria-label': description.replace(/[(\\]/g, ' ') }, ...shapes);
}

/** A line of moves. `kind` is also its class. */
export function trail(kind: 'route' | 'fault' | 'ungraded', d: string): Shape {
  const looks: Record<typeof kind, Shape['attributes']> = {
    route: { stroke: COLOURS.route, 'stroke-width': 2.5 },
    fault: { stroke: COLOURS.wrong, 'stroke-width': 3.5 },
    ungraded: { stroke: 'currentColor', 'stroke-width': 1.5, 'stroke-dasharray': '3 4', opacity: 0.5 },
  };
  return shape('path', {
    class: kind,
    d,
    fill: 'none',
    'stroke-linecap': 'round',
    'stroke-linejoin': 'round',
    ...looks[kind],
  });
}
