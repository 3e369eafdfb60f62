import type { Context } from 'hono';
import { z } from 'zod';
import type { ListedEnvironment } from '../../shared/schemas/environments.js';
import { NO_OPTIONS } from '../../shared/tasks/task-problems.js';
import type { EdgeEnv } from '../bindings.js';
import { jsonSchemaOf } from '../openapi/components.js';

export async function listEnvironments(c: Context<EdgeEnv>): Promise<Response> {
  const catalogue = c.get('catalogue');
  const listed = catalogue.all.map(async (task): Promise<ListedEnvironment> => {
    const { name, maker, chat, problemSchema, aids } = task;
    // A task whose server is down is listed all the same, and says what is wrong when it is used.
    const { generates } = await maker.abilities().catch(() => ({ generates: true }));
    return {
      ...aids,
      name,
      isOwn: catalogue.isOwn(task),
      generates,
      chat: chat !== undefined,
      options: jsonSchemaOf((maker.optionsSchema !== NO_OPTIONS && maker.optionsSchema) || z.object({})),
      problem: jsonSchemaOf(problemSchema),
    };
  });
  return Response.json({ environments: await Promise.all(listed) });
}
