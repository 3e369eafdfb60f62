// A model that is named by itself, and not by a run.
import type { Note } from '../base/note.js';
import { fetchModel, type HubNeeds, isHubName } from '../model/pretrained/hub.js';
import { baseModelOf, baseRevisionOf, isAdapterFolder } from '../model/pretrained/adapter-base.js';
import type { FolderOptions } from './kind.js';

export const CHAT_BATCH = { batchSamples: 16, batchTokens: 4096 };

/** `folder` is a model's or an adapter's, or a name on the hub. A base model that is not here is fetched. */
export async function locateModel(
  folder: string,
  { baseModel }: FolderOptions,
  note: Note,
  needs?: HubNeeds,
): Promise<{ basePath: string; adapter?: string }> {
  const adapter = isAdapterFolder(folder) ? folder : undefined;
  const base = adapter ? (baseModel ?? baseModelOf(folder)) : folder;
  const revision = adapter && !baseModel ? baseRevisionOf(folder) : undefined;
  return { basePath: isHubName(base) ? await fetchModel(base, revision, note, needs) : base, adapter };
}
