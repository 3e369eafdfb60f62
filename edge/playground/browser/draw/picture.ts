import type { Shape } from '../../../../shared/environments/picture.js';
import { type Child, svg } from '../dom.js';

export function drawPicture(picture: Shape | string = ''): Child {
  return typeof picture === 'string'
    ? picture
    : svg(picture.tag, picture.attributes, ...picture.children.map(drawPicture));
}
