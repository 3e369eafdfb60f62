import { card, type Child, h } from '../dom.js';
import { type Components, renderFields, type Schema } from '../render/schema.js';
import { Panel } from '../panel.js';

interface Body {
  description?: string;
  content?: { 'application/json': { schema: Schema } };
}

interface Operation {
  summary: string;
  requestBody?: Body;
  responses: Record<string, Body>;
}

interface OpenApi {
  info: { version: string; description: string };
  paths: Record<string, Record<string, Operation>>;
  components: { schemas: Components };
}

function renderOperation(
  route: string,
  { summary, requestBody, responses }: Operation,
  schemas: Components,
): HTMLElement {
  const fields = (body?: Body): Child[] => renderFields(body?.content?.['application/json'].schema ?? {}, schemas);
  const fold = (title: string, children: Child[]): Child =>
    children.length > 0 ? h('details', {}, h('summary', {}, title), ...children) : '';
  const failures = Object.entries(responses).filter(([status]) => Number(status) >= 400);
  const statuses = failures.map(([status, { description = '' }]) =>
    h('p', {}, h('code', {}, status), ' ', description),
  );
  return card(
    h('h3', {}, route),
    h('p', {}, summary),
    ...(requestBody ? [h('h4', {}, 'Body'), ...fields(requestBody)] : []),
    fold('Reply', fields(responses[200])),
    fold('Errors', statuses),
  );
}

export function referenceView(): () => Promise<void> {
  const panel = new Panel('api-result', async (call) => {
    const { info, paths, components } = await call<OpenApi>('/openapi.json');
    const operations = Object.entries(paths).flatMap(([path, methods]) =>
      Object.entries(methods).map(([method, operation]) =>
        renderOperation(`${method.toUpperCase()} ${path}`, operation, components.schemas),
      ),
    );
    return [h('p', {}, `Version ${info.version}. ${info.description}`), ...operations];
  });
  return () => panel.run();
}
