/** Tells the user one line. */
export type Note = (message: string) => void;
