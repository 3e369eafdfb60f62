// Made-up dialogues in the layout of Schema-Guided Dialogue.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const CITIES = ['Oslo', 'Lima', 'Cairo', 'Perth', 'Quito', 'Riga', 'Hanoi', 'Porto, Portugal'];
const slot = (name, choices = []) => ({
  name,
  description: name,
  is_categorical: choices.length > 0,
  possible_values: choices,
});
const serviceNamed = (name) => ({
  service_name: name,
  slots: [slot('city'), slot('date'), slot('beds', ['1', '2']), slot('quiet', ['True', 'False'])],
  intents: [
    {
      name: 'Find',
      description: name,
      required_slots: ['city'],
      optional_slots: { date: 'dontcare', beds: '1', quiet: 'dontcare' },
    },
  ],
});

function dialogue(service, utterance, parameters) {
  const call = parameters && { service_call: { method: 'Find', parameters }, service_results: [parameters] };
  return { turns: [{ utterance, frames: [{ service }] }, { frames: [{ service, ...call }] }] };
}

/** Each split has eight requests that lead to a call, and one that does not. Only the test split is of another service. */
export function writeDialogues(folder) {
  for (const split of ['train', 'dev', 'test']) {
    const service = split === 'test' ? 'Flats_1' : 'Rooms_1';
    const asked = CITIES.map((city, n) =>
      dialogue(service, `${split}: ${city}?`, { quiet: 'True', beds: String(1 + (n % 2)), city }),
    );
    mkdirSync(join(folder, split), { recursive: true });
    writeFileSync(join(folder, split, 'schema.json'), JSON.stringify([serviceNamed(service)]));
    writeFileSync(join(folder, split, 'dialogues_001.json'), JSON.stringify([dialogue(service, 'Hello.'), ...asked]));
  }
}
