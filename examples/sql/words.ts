// What the made-up databases are about. The two splits share no table, no measure, no category and no value.
import type { Rng } from 'verk';

export interface Words {
  tables: string[];
  measures: string[];
  /** Each is a column's name and then its values, whose first three letters differ. */
  categories: string[][];
}

const wordsOf = (tables: string, measures: string, categories: string): Words => ({
  tables: tables.split(/\s+/),
  measures: measures.split(/\s+/),
  categories: categories.split(';').map((line) => line.trim().split(/\s+/)),
});

export const WORDS = {
  train: wordsOf(
    `pets cars books shops songs films players orders hotels plants games tools events ships farms courses artists phones
     meals teams jobs parks trains toys lamps chairs clubs banks wines bikes`,
    'age price weight height rating score year size speed cost length votes salary stock depth power',
    `color red green blue yellow purple orange; city paris london berlin madrid tokyo cairo;
     status active closed pending broken sold; country france spain italy japan brazil canada;
     season spring summer autumn winter; metal iron gold silver copper zinc; genre jazz rock blues folk opera;
     fruit apple banana cherry lemon mango peach; sport tennis soccer hockey golf boxing; shape round square oval flat;
     animal horse tiger rabbit sheep camel; region north south east west central; level junior senior expert trainee;
     fuel diesel petrol electric steam; day monday tuesday friday sunday; language english german dutch polish greek;
     drink coffee water juice milk beer; tree maple birch cedar willow pine; mood happy angry calm tired;
     subject physics history biology music law; fabric cotton silk wool linen denim; planet venus mars saturn neptune;
     role manager driver nurse teacher pilot; channel email radio phone post`,
  ),
  test: wordsOf(
    'museums robots bridges recipes islands watches castles tickets rivers cameras',
    'budget volume width visits mass profit',
    `stone marble granite slate quartz basalt; bird eagle sparrow falcon pigeon swan; weather rainy sunny foggy windy snowy;
     spice pepper ginger saffron cumin; instrument violin guitar flute trumpet cello; month january april august october;
     terrain desert forest swamp canyon; payment cash cheque credit voucher; flower tulip daisy orchid lily`,
  ),
};

const ONSETS = 'b br ch cl d dr f fl g gr h j k l m n p pl r s sh sp st t tr v w'.split(' ');
const ENDINGS = 'l n r t m ck nd st ng ny er le on et'.split(' ');

/** A column's name and four values, none of which is a word. Each begins with its own letters. */
export function inventedCategory(rng: Rng): string[] {
  const vowel = (): string => rng.pick([...'aeiou']);
  return rng
    .shuffled(ONSETS)
    .slice(0, 5)
    .map((onset) => onset + vowel() + rng.pick(ONSETS) + vowel() + rng.pick(ENDINGS));
}
