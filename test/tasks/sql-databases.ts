// Scripts that make the databases on which the SQL example's reward is tested.

const upTo = (count: number): string =>
  `WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ${count})`;

const PEOPLE = `CREATE TABLE people (id INTEGER PRIMARY KEY, name TEXT, city TEXT, age INT);
  INSERT INTO people VALUES (1, 'Ann', 'Paris', 30), (2, 'Bob', 'Lyon', 41), (3, 'Cy', 'Paris', 25), (4, 'Di', 'Nice', 41),
    (5, 'Ed', 'Lyon', 19), (6, 'Flo', 'Paris', 52), (7, 'Gus', 'Nice', 33), (8, 'Hal', 'Metz', 28);`;

const sales = (
  count: number,
): string => `CREATE TABLE sale (id INTEGER PRIMARY KEY, shop TEXT, buyer TEXT, amount INTEGER);
  ${upTo(count)} INSERT INTO sale SELECT i, 'shop' || (i % 7), 'buyer number ' || i, (i * 37) % 1009 * 2 FROM n;`;

export const DATABASES = {
  // Two names are not UTF-8, and differ only in such a byte.
  club: `CREATE TABLE city (id INTEGER PRIMARY KEY, name TEXT, land TEXT);
    INSERT INTO city VALUES (1, 'Oslo', 'NO'), (2, 'Lyon', 'FR'), (3, 'Nice', 'FR'), (4, 'Bern', 'CH'), (5, 'Graz', 'AT'), (6, 'Linz', 'AT');
    CREATE TABLE runner (id INTEGER PRIMARY KEY, name TEXT, city_id INTEGER REFERENCES city(id), age INTEGER, points INTEGER,
      fee REAL, coach TEXT, joined TEXT);
    INSERT INTO runner VALUES (1, 'Zed', 1, 31, 90, 10.1, NULL, '2020-01-05'), (2, 'Yan', 2, 25, 70, 20.2, 'Kay', '2021-03-01'),
      (3, 'Abe', 2, 31, 90, 30.3, NULL, '2019-07-09'), (4, 'Wim', 3, 44, 55, 0.7, 'Kay', '2022-02-02'),
      (5, 'Bo', 3, 25, 61, 5.5, 'Lu', '2018-11-30'), (6, 'Cy', 4, 52, 70, 8.25, 'Lu', '2023-05-17'),
      (7, 'Di', 5, 19, 12, 3.3, NULL, '2020-09-09'), (8, 'Ed', 5, 38, 83, 9.9, 'Kay', '2017-04-04'),
      (9, 'Flo', 5, 29, 47, 1.1, 'Mo', '2024-06-06'), (10, CAST(x'4d75f1657a' AS TEXT), 6, 60, 33, 2.2, 'Mo', '2016-08-08'),
      (11, CAST(x'4d75e9657a' AS TEXT), 6, 61, 34, 4.4, 'Mo', '2015-08-08'), (12, 'Gil', 1, 22, 0, 6.6, 'Lu', '2021-12-12');`,

  keyed: `${PEOPLE}
    CREATE TABLE tag (k TEXT PRIMARY KEY, v INT) WITHOUT ROWID;
    INSERT INTO tag VALUES ('a', 1), ('b', 2), ('c', 3);
    CREATE TABLE setting (owner TEXT NOT NULL, seats INT);
    INSERT INTO setting VALUES ('Ann', 4);
    CREATE TABLE even (id INTEGER PRIMARY KEY, rowid TEXT, mail TEXT UNIQUE);
    INSERT INTO even VALUES (20, 'x', 'a@x'), (40, 'x', 'b@x'), (60, 'x', 'c@x');
    CREATE VIEW older AS SELECT name, age AS years FROM people WHERE age > 26;`,

  school: `CREATE TABLE course (dept TEXT, no INT, title TEXT NOT NULL UNIQUE, PRIMARY KEY (dept, no)) WITHOUT ROWID;
    INSERT INTO course VALUES ('cs', 1, 'Code'), ('cs', 2, 'Data'), ('ma', 1, 'Sets'), ('ma', 2, 'Rings');
    CREATE TABLE staff (id INTEGER PRIMARY KEY, name TEXT NOT NULL, boss INT REFERENCES staff, active INT);
    INSERT INTO staff VALUES (3, 'Al', NULL, 1), (7, 'Bea', 3, 0), (8, 'Cal', 7, 1), (20, 'Dee', 8, 1), (21, 'Eli', 3, 0);
    CREATE TABLE class (dept TEXT, no INT, teacher INT NOT NULL REFERENCES STAFF, seats INT NOT NULL CHECK (seats > 0),
      starts INT, ends INT, held TEXT, CHECK (starts < ends), FOREIGN KEY (dept, no) REFERENCES course);
    INSERT INTO class VALUES ('cs', 1, 7, 30, 8, 9, '2024-01-08 08:00:00'), ('cs', 2, 8, 12, 10, 12, '2024-02-09 10:00:00'),
      ('ma', 1, 20, 9, 13, 14, '2024-03-11 13:00:00'), ('ma', 2, 21, 25, 15, 18, '2024-04-02 15:00:00'),
      ('cs', 1, 3, 18, 19, 20, '2024-05-06 19:00:00');
    CREATE TABLE loose (a INT REFERENCES gone (id), b INT REFERENCES staff (id));
    INSERT INTO loose VALUES (1, 99), (2, 98), (3, 3);`,

  // This build of SQLite has neither FTS4 nor R-tree, so their entries are written as another build writes them.
  odd: `${PEOPLE}
    CREATE TABLE old (a); CREATE VIEW stale AS SELECT a FROM old; DROP TABLE old;
    CREATE VIEW endless AS WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT i FROM n;
    CREATE VIRTUAL TABLE notes USING fts5(body);
    INSERT INTO notes VALUES ('red fox'), ('red hen'), ('blue jay');
    CREATE TABLE item ("unit price" INT, qty INT, catégorie TEXT, "sold in" TEXT,
      total INT AS ("unit price" * qty), code TEXT AS (upper(catégorie)) STORED);
    INSERT INTO item VALUES (3, 4, 'thé', 'Paris'), (5, 9, 'café', 'Lyon'), (2, 2, 'thé', 'Lyon');
    CREATE TABLE event (data TEXT, size INT AS (data ->> 'size')) STRICT;
    INSERT INTO event VALUES ('{"size": 1}'), ('{"size": 2}');
    CREATE TABLE docs_content (docid INTEGER PRIMARY KEY, c0title);
    CREATE TABLE box_node (nodeno INTEGER PRIMARY KEY, data);
    PRAGMA writable_schema = ON;
    INSERT INTO sqlite_schema VALUES ('table', 'docs', 'docs', 0, 'CREATE VIRTUAL TABLE docs USING fts4(title)'),
      ('table', 'box', 'box', 0, 'CREATE VIRTUAL TABLE box USING rtree(id, x0, x1)');`,

  sales: sales(1500),
  big: sales(30_000),
  long: `CREATE TABLE doc (id INTEGER PRIMARY KEY, body TEXT);
    ${upTo(15)} INSERT INTO doc SELECT i, printf('%.*c', 200000, 'a') || i FROM n;
    CREATE TABLE k (i); ${upTo(2000)} INSERT INTO k SELECT i FROM n;`,
};
