// workerd takes a timer that was never set, as every runtime does, but its types do not.
declare function clearTimeout(timer: number | undefined): void;
