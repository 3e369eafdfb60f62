import { type Conversation, conversationView, HTML_TAGS, type ViewNode } from '../../../../shared/conversation.js';
import { type Child, h, svg } from '../dom.js';

export function renderNode(node: ViewNode | string = ''): Child {
  if (typeof node === 'string') return node;
  const html = HTML_TAGS.find((tag) => tag === node.tag);
  const children = node.children.map(renderNode);
  return html
    ? h(html, node.attributes, ...children)
    : svg(node.tag as keyof SVGElementTagNameMap, node.attributes, ...children);
}

export const renderConversation = (conversation: Conversation): Child => renderNode(conversationView(conversation));
