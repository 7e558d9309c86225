/** Long work, written as a generator that yields wherever it may be interrupted. */
export type Steps<T> = Generator<undefined, T, undefined>;
