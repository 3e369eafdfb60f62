/** The format of everything in a run folder. A change that an older verk could misread raises it and brings a migration. */
export const FORMAT_VERSION = 1;
