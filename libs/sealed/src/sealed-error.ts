/** Something is wrong with what was given or fetched. Its message is for a person. */
export class SealedError extends Error {}
