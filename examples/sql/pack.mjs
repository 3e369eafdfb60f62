// node pack.mjs FOLDER: puts the SQLite files under FOLDER into databases.bin, since a Worker can open no file.
// A database's id is its file's name without the ending, as in Spider's database/concert_singer/concert_singer.sqlite.
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join, parse } from 'node:path';

/** A Worker has 128 MB, and needs several times a database's size to open and alter it. */
const MOST_BYTES = { each: 4 * 2 ** 20, all: 32 * 2 ** 20 };

function fail(message) {
  console.error(`pack: ${message}`);
  process.exit(1);
}

const [folder, out = new URL('databases.bin', import.meta.url)] = process.argv.slice(2);
if (!folder || !existsSync(folder)) fail('give the folder that holds the SQLite files');
const [index, files] = [[], []];
let bytes = 0;
for (const name of readdirSync(folder, { recursive: true }).sort()) {
  const [path, id] = [join(folder, name), parse(name).name];
  if (!/\.(sqlite3?|db)$/i.test(name) || id.startsWith('.') || !statSync(path).isFile()) continue;
  if (statSync(path).size > MOST_BYTES.each) {
    console.error(
      `Left out ${path}, which is over 4 MB. Its problems will have no verdict; pack a sample of its rows.`,
    );
    continue;
  }
  const file = readFileSync(path);
  if (file.toString('latin1', 0, 16) !== 'SQLite format 3\0') fail(`${path} is no SQLite database`);
  if (statSync(`${path}-wal`, { throwIfNoEntry: false })?.size)
    fail(`${path} has changes in its -wal file; close it first`);
  if (index.some(([other]) => other === id)) fail(`two databases are called ${id}`);
  index.push([id, bytes, file.length]);
  files.push(file);
  bytes += file.length;
}
if (files.length === 0) fail(`${folder} has no .sqlite or .db file`);
if (bytes > MOST_BYTES.all) fail('the databases come to over 32 MB; pack fewer');

const head = Buffer.from(JSON.stringify(index));
writeFileSync(out, Buffer.concat([Buffer.from(Uint32Array.of(head.length).buffer), head, ...files]));
console.log(`Packed ${files.length} of ${Math.ceil(bytes / 1024)} kB: ${index.map(([id]) => id).join(', ')}`);
