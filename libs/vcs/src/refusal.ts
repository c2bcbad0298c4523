/** Work that could not be done, for a reason that whoever asked for it can be told. */
export class VcsRefusal extends Error {
  constructor(
    reason: string,
    /** False if trying again may help. */
    readonly isFinal = true,
  ) {
    super(reason);
  }
}
