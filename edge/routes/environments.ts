import type { Context } from 'hono';
import { z } from 'zod';
import type { ListedEnvironment } from '../../shared/schemas/environments.js';
import type { EdgeEnv } from '../bindings.js';
import { jsonSchemaOf } from '../openapi/components.js';

export async function listEnvironments(c: Context<EdgeEnv>): Promise<Response> {
  const catalogue = c.get('catalogue');
  const listed = catalogue.all.map(async (environment): Promise<ListedEnvironment> => {
    const { name, task, generator, chat, problemSchema, aids } = environment;
    // A task whose server is down is listed all the same, and says what is wrong when it is used.
    const places = await task?.places().catch(() => undefined);
    return {
      ...aids,
      name,
      isOwn: catalogue.isOwn(environment),
      generates: task ? !places || 'generate' in places : generator !== undefined,
      chat: chat !== undefined,
      options: jsonSchemaOf(generator?.optionsSchema ?? z.object({})),
      problem: jsonSchemaOf(problemSchema),
    };
  });
  return Response.json({ environments: await Promise.all(listed) });
}
