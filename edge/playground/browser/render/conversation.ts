import { type Conversation, conversationView, type ViewNode } from '../../../../shared/conversation.js';
import { type Child, h, svg } from '../dom.js';

const HTML_TAGS = ['div', 'p', 'b', 'span', 'pre', 'code'] as const;

export function renderNode(node: ViewNode | string = ''): Child {
  if (typeof node === 'string') return node;
  const html = HTML_TAGS.find((tag) => tag === node.tag);
  const children = node.children.map(renderNode);
  return html
    ? h(html, node.attributes, ...children)
    : svg(node.tag as keyof SVGElementTagNameMap, node.attributes, ...children);
}

export const renderConversation = (conversation: Conversation): Child => renderNode(conversationView(conversation));
